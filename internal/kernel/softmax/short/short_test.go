package short

import (
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

var inf, nan = math.Inf(1), math.NaN()

func functions[T array.Float]() map[string]func(dst, x []T) T {
	return map[string]func(dst, x []T) T{
		"LogSumExp":  func(_, x []T) T { return Lane(LogSumExp, nil, x) },
		"Softmax":    func(dst, x []T) T { return Lane(Softmax, dst, x) },
		"LogSoftmax": func(dst, x []T) T { return Lane(LogSoftmax, dst, x) },
	}
}

// checkLane checks each function from x into dst, which may be x, and its log-sum-exp.
func checkLane[T array.Float](gauge *kerneltest.Gauge[T], dst, x []T) {
	original, widened := slices.Clone(x), make([]float64, len(x))
	for i, v := range x {
		widened[i] = float64(v)
	}
	lane := oracle.NewLane(widened, 1)
	for name, f := range functions[T]() {
		wants := []kerneltest.Want{{Value: lane.LogSumExp, Scale: lane.Excess}}
		for _, v := range map[string][]oracle.Value{"Softmax": lane.Softmax, "LogSoftmax": lane.LogSoftmax}[name] {
			wants = append(wants, kerneltest.Want{Value: v})
		}
		gauge.Check(name, fmt.Sprint(original), wants, func(got []T) {
			clear(dst)
			copy(x, original)
			got[0] = f(dst, x)
			copy(got[1:], dst)
		})
	}
}

func TestAccuracy(t *testing.T) {
	kerneltest.BothTypes(t, testAccuracy[float32], testAccuracy[float64])
}

func testAccuracy[T array.Float](t *testing.T) {
	r, gauge, rounds := kerneltest.Seeded(1), kerneltest.NewGauge[T](t, kerneltest.ResultLimit), 6
	if testing.Short() {
		rounds = 2
	} else if os.Getenv("MAXSHIFT_EXHAUSTIVE") != "" {
		rounds = 120
	}
	xRoom, dstRoom := kerneltest.Fenced[T](t, MaxLength), kerneltest.Fenced[T](t, MaxLength)
	for n := 1; n <= MaxLength; n++ {
		for round := range rounds * max(1, 12/n) {
			for k, c := range []struct{ mean, deviation, leader float64 }{
				{0, 5, 1}, {-3, 0.5, -3}, {0, 0, 0}, {-1e4, 20, -1e4}, {0, 400, 0}, {0, 1e30, 0},
				{-1, 1, 0}, {-6, 1, 0}, {-32, 2, 0}, {-40, 0.3, 1e-17}, {-40 - r.Float64(), 0, 0}, {-100, 3, 0}, {-740, 5, 0}, {-inf, 0, 3},
			} {
				x, dst := kerneltest.Ends(xRoom, n)[round%2], kerneltest.Ends(dstRoom, n)[round%2]
				copy(x, kerneltest.Normal[T](r, n, c.mean, c.deviation))
				x[r.IntN(n)] = T(c.leader)
				if (k+n)%2 == 0 {
					dst = x
				}
				checkLane(gauge, dst, x)
			}
		}
	}
}

func TestDeclines(t *testing.T) {
	kerneltest.BothTypes(t, testDeclines[float32], testDeclines[float64])
}

func testDeclines[T array.Float](t *testing.T) {
	lanes := [][]T{nil, make([]T, MaxLength+1)}
	for n := 1; n <= MaxLength; n++ {
		lanes = append(lanes, slices.Repeat([]T{T(-inf)}, n))
		for i := range n {
			for _, special := range []float64{inf, nan} {
				lanes = append(lanes, slices.Insert(make([]T, n-1), i, T(special)))
			}
		}
	}
	for active := range isa.Each {
		for name, f := range functions[T]() {
			for _, x := range lanes {
				dst := make([]T, len(x))
				if lse := f(dst, x); !math.IsNaN(float64(lse)) || !slices.Equal(dst, make([]T, len(x))) {
					t.Fatalf("%v %s of %v: got %v, and dst is %v", active, name, x, lse, dst)
				}
			}
		}
	}
}

func TestAllocatesNothing(t *testing.T) {
	for active := range isa.Each {
		for name, f := range functions[float64]() {
			for _, n := range []int{2, 10} {
				x := make([]float64, n)
				if allocations := testing.AllocsPerRun(5, func() { f(x, x) }); allocations != 0 {
					t.Errorf("%v %s of %d elements allocates %v times", active, name, n, allocations)
				}
			}
		}
	}
}
