package softmax

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// exactKL returns Σ p·(log p − log q) for one lane, and its gradients, by the definition.
func exactKL(x, targets []float64, temperature float64) (kl float64, dx, dTargets []float64) {
	const bits oracle.Bits = 320 // since the terms cancel
	sub := func(a, b *big.Float) *big.Float { return new(big.Float).Sub(a, b) }
	mul := func(a, b *big.Float) *big.Float { return new(big.Float).Mul(a, b) }
	over := func(a *big.Float) float64 { v, _ := a.Float64(); return v / temperature }
	softmax := func(x []float64) (p, logP []*big.Float) {
		sum, known, top := bits.New(0), map[float64]*big.Float{-inf: bits.New(0)}, bits.New(slices.Max(x))
		for j, v := range x {
			logP = append(logP, new(big.Float).Quo(sub(bits.New(v), top), bits.New(temperature)))
			if known[v] == nil {
				known[v] = bits.Exp(logP[j])
			}
			sum.Add(sum, known[v])
		}
		log := bits.Log1p(sub(sum, bits.New(1)))
		for j, v := range x {
			p, logP[j] = append(p, new(big.Float).Quo(known[v], sum)), sub(logP[j], log)
		}
		return p, logP
	}
	dx, dTargets = make([]float64, len(x)), make([]float64, len(x))
	if len(x) == 0 || slices.Max(targets) == -inf {
		return 0, dx, dTargets
	}
	p, logP := softmax(targets)
	q, logQ := softmax(x)
	total := bits.New(0)
	for j := range x {
		if dx[j] = over(sub(q[j], p[j])); targets[j] != -inf {
			total.Add(total, mul(p[j], sub(logP[j], logQ[j])))
		}
	}
	for j := range x {
		if targets[j] != -inf {
			dTargets[j] = over(mul(p[j], sub(sub(logP[j], logQ[j]), total)))
		}
	}
	kl, _ = total.Float64()
	return kl, dx, dTargets
}

func TestKL(t *testing.T) { kerneltest.BothTypes(t, testKL[float32], testKL[float64]) }

func testKL[T Float](t *testing.T) {
	r, trial := kerneltest.Seeded(5), 0
	for _, l := range layouts() {
		for _, distance := range []float64{0, 1e-12, 1e-6, 1e-4, 1e-2, 0.1, 0.3, 1, 5, 60} {
			if trial++; !affordable(l, 1500, trial) || l.Size() > 8500 && trial%8 != 0 {
				continue
			}
			from := []source{{0, 1}, {0, 4}, {0, 25}, {1000, 3}, {0, 1e-3}}[r.IntN(5)]
			targets, noise := draw[T](r, from, l.Size()), map[T]float64{}
			x, shift := make([]T, l.Size()), []float64{0, 0, 8, -0.3}[r.IntN(4)]
			for i, v := range targets {
				if noise[v] == 0 {
					noise[v] = r.NormFloat64()
				}
				x[i] = T(float64(v) + shift + distance*noise[v])
			}
			in := Input{X: array.Floats(x), Layout: l, Temperature: []float64{0, 0, 3, 0.37}[r.IntN(4)]}
			if r.IntN(3) == 0 {
				in.Mask = over([]int{l.Size()}, 0, func(n int) Array { return onHeap(array.Bool, n) })
				for i := range x {
					if counts := r.IntN(4) > 0; counts {
						array.Elements[bool](in.Mask.Array)[i] = true
					} else {
						x[i], targets[i] = T(nan), T(inf)
					}
				}
			}
			checkKL[T](t, fmt.Sprintf("%v from %v, %v apart, shifted by %v, temperature %v", l, from, distance, shift, in.Temperature), in, array.Floats(targets))
		}
	}
}

func checkKL[T Float](t *testing.T, name string, in Input, targets Array) {
	t.Helper()
	l := in.Layout
	wants := make([][3][]float64, l.Lanes())
	for lane := range wants {
		x, y := laneOf(in.X, l, lane), laneOf(targets, l, lane)
		for j := range x {
			if masked(in, lane, j) {
				x[j], y[j] = -inf, -inf
			}
		}
		kl, dx, dTargets := exactKL(x, y, temperatureOf(in))
		wants[lane] = [3][]float64{{kl}, dx, dTargets}
	}
	// The oracle's own error is far below the floor.
	tolerance, floor := 2e-5, 1e-40
	if in.X.Kind() == array.Float64 {
		tolerance, floor = 1e-13, 1e-60
	}
	onEveryISA(func() {
		kl, dx, dTargets := array.Floats(junk[T](l.Lanes())), array.Floats(junk[T](l.Size())), array.Floats(junk[T](l.Size()))
		KL(kl, dx, dTargets, in, targets, None)
		for lane, want := range wants {
			if kl.At(lane) < 0 {
				t.Fatalf("%v, %s: lane %d gives %v", isa.Active(), name, lane, kl.At(lane))
			}
			for k, got := range [][]float64{{kl.At(lane)}, laneOf(dx, l, lane), laneOf(dTargets, l, lane)} {
				largest := 0.0
				for _, w := range want[k] {
					largest = max(largest, math.Abs(w))
				}
				for j, w := range want[k] {
					if !(math.Abs(got[j]-w) <= tolerance*largest+floor) {
						t.Fatalf("%v, %s: result %d of lane %d has %v at %d, want %v, where the largest is %v", isa.Active(), name, k, lane, got[j], j, w, largest)
					}
				}
			}
		}
	})
}

func TestKLOfSpecialValues(t *testing.T) {
	for _, c := range []struct {
		name             string
		x, targets, want []float64 // the divergence, and then any gradients
	}{
		{"equal", []float64{3, -2, 0.1}, []float64{3, -2, 0.1}, []float64{0, 0, 0, 0, 0, 0, 0}},
		{"equal but for a shift", []float64{4, -1, 1.5}, []float64{3, -2, 0.5}, []float64{0, 0, 0, 0, 0, 0, 0}},
		{"p = 0", []float64{0, 0}, []float64{0, -inf}, []float64{math.Ln2, -0.5, 0.5, 0, 0}},
		{"p = q = 0", []float64{1, -inf}, []float64{0, -inf}, []float64{0, 0, 0, 0, 0}},
		{"q = 0", []float64{0, -inf}, []float64{0, 0}, []float64{inf, 0.5, -0.5}},
		{"q = 0 where p underflows", []float64{0, -inf}, []float64{0, -1000}, []float64{inf, 0, 0}},
		{"q underflows", []float64{0, -2000}, []float64{0, 0}, []float64{1000 - math.Ln2, 0.5, -0.5, -500, 500}},
		{"no targets", []float64{1, 2}, []float64{-inf, -inf}, []float64{0, 0, 0, 0, 0}},
		{"nothing", []float64{-inf, -inf}, []float64{-inf, -inf}, []float64{0, 0, 0, 0, 0}},
		{"no logits", []float64{-inf, -inf}, []float64{0, 0}, []float64{inf, 0, 0}},
		{"+Inf in the targets", []float64{0, 0}, []float64{inf, 0}, []float64{math.Ln2, -0.5, 0.5, 0, 0}},
		{"+Inf in both", []float64{inf, inf, 0}, []float64{inf, 0, 0}, []float64{math.Ln2, -0.5, 0.5, 0}},
		{"huge logits", []float64{1e30, 1e30}, []float64{-1e30, -2e30}, []float64{math.Ln2, -0.5, 0.5, 0, 0}},
		{"a range wider than float32", []float64{3e38, -3e38}, []float64{3e38, -3e38}, []float64{0, 0, 0, 0, 0}},
		{"NaN in the logits", []float64{0, nan}, []float64{0, 0}, []float64{nan, nan, nan, nan, nan}},
		{"NaN in the targets", []float64{0, 0}, []float64{0, nan}, []float64{nan, nan, nan, nan, nan}},
	} {
		for _, kind := range []array.Kind{array.Float32, array.Float64} {
			onEveryISA(func() {
				n := len(c.x)
				got := newArray(kind, 1+2*n)
				KL(got.Slice(0, 1), got.Slice(1, n), got.Slice(1+n, n), array.AsLane(arrayFrom(kind, c.x)), arrayFrom(kind, c.targets), Mean)
				for i, want := range c.want {
					if v := got.At(i); v != want && !(math.Abs(v/want-1) < 1e-6) && !(math.IsNaN(v) && math.IsNaN(want)) {
						t.Errorf("%v, kind %d, %s: number %d is %v, want %v", isa.Active(), kind, c.name, i, v, want)
					}
				}
			})
		}
	}
}
