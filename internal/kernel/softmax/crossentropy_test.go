package softmax

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// randomLoss turns on the options whose bits are set.
func randomLoss[T Float](l array.Layout, options int) Loss {
	r := kerneltest.Seeded(uint64(options))
	loss := Loss{Reduction: Reduction(options % 3)}
	if options&1 != 0 {
		loss.Smoothing = 0.25
	}
	if options&2 != 0 {
		for range l.N {
			loss.ClassWeights = append(loss.ClassWeights, float64(r.IntN(5))/2)
		}
	}
	if options&4 != 0 {
		loss.Probabilities = array.Floats(make([]T, l.Size()))
		for i := range l.Size() {
			loss.Probabilities.Set(i, float64(r.IntN(3))*r.Float64()/float64(l.N))
		}
		return loss
	}
	loss.Ignore = []int{-100, 1}
	for range l.Lanes() {
		class := -100
		if l.N > 0 && r.IntN(5) > 0 {
			class = r.IntN(l.N)
		}
		loss.Classes = append(loss.Classes, class)
	}
	return loss
}

// coefficientsOf returns a lane's weighted, smoothed targets and its part of
// the mean's divisor, as PyTorch defines them.
func coefficientsOf(loss Loss, in Input, lane int) (c []float64, count float64) {
	l, open := in.Layout, 0.0
	weights := loss.ClassWeights
	if weights == nil {
		weights = slices.Repeat([]float64{1}, l.N)
	}
	c = make([]float64, l.N)
	switch {
	case loss.Probabilities.Present():
		c, count = laneOf(loss.Probabilities, l, lane), 1
	case slices.Contains(loss.Ignore, loss.Classes[lane]):
		return c, 0
	default:
		c[loss.Classes[lane]], count = 1, weights[loss.Classes[lane]]
	}
	for j := range c {
		if !masked(in, lane, j) {
			open++
		}
	}
	for j := range c {
		if c[j] *= 1 - loss.Smoothing; !masked(in, lane, j) {
			c[j] += loss.Smoothing / open
		}
		c[j] *= weights[j]
	}
	return c, count
}

func TestCrossEntropy(t *testing.T) {
	kerneltest.BothTypes(t, testCrossEntropy[float32], testCrossEntropy[float64])
}

func testCrossEntropy[T Float](t *testing.T) {
	gauge := newGauge(t, gradientLimit)
	for i, in := range gradientInputs[T]() {
		exact := exactLanes(in)
		if plain := (Loss{Classes: make([]int, in.Lanes())}); in.N > 0 {
			for lane := range plain.Classes {
				plain.Classes[lane] = (7*lane + in.N/2) % in.N
			}
			checkLoss[T](t, gauge, in, exact, plain)
		}
		for options := range 8 {
			if in.Size() < 5000 && !testing.Short() || (i+options)%3 == 0 {
				checkLoss[T](t, gauge, in, exact, avoidingMask(in, randomLoss[T](in.Layout, 8*i+options)))
			}
		}
	}
}

// avoidingMask takes the targets of most lanes off their masked classes, where
// the loss would be +Inf.
func avoidingMask(in Input, loss Loss) Loss {
	for lane := range in.Lanes() {
		for j := range in.N {
			switch {
			case lane%7 == 6 || !masked(in, lane, j):
			case loss.Probabilities.Present():
				loss.Probabilities.Set(in.Index(lane, j), 0)
			case loss.Classes[lane] == j:
				loss.Classes[lane] = (j + 1) % in.N
			}
		}
	}
	return loss
}

func checkLoss[T Float](t *testing.T, gauge *gauge, in Input, exact []oracle.Lane, loss Loss) {
	t.Helper()
	l, divisor := in.Layout, 0.0
	for lane := range exact {
		_, count := coefficientsOf(loss, in, lane)
		divisor += count
	}
	perDivisor := 1.0
	if loss.Reduction == Mean {
		if perDivisor = 1 / divisor; divisor == 0 {
			perDivisor = 0
		}
	}
	losses := make([]estimate, 1)
	if loss.Reduction == None {
		losses = make([]estimate, len(exact))
	}
	gradient, masses := make([]want, l.Size()), make([]want, len(exact))
	for lane, e := range exact {
		c, _ := coefficientsOf(loss, in, lane)
		var mass estimate
		for j := range c {
			losses[lane%len(losses)].add(c[j]*perDivisor, -e.LogSoftmax[j].Rounded)
			mass.add(c[j], perDivisor)
		}
		masses[lane] = mass.want()
		if counts := mass.scale != 0 || loss.dense() && !loss.Ignores(lane) && perDivisor != 0; counts && !isEmpty(e) {
			for j, w := range pulledBack(e.Softmax, c, -perDivisor/temperatureOf(in)) {
				if !masked(in, lane, j) {
					gradient[l.Index(lane, j)] = w
				}
			}
		}
	}
	wants := make([]want, len(losses))
	for i := range wants {
		wants[i] = losses[i].want()
	}
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	checkAll[T](t, gauge, "loss", l, wants, func(dst Array) { must(CrossEntropy(dst, in, loss)) })
	checkAll[T](t, gauge, "mass", l, masses, func(dst Array) { must(CrossEntropyMass(dst, in, loss)) })
	spareLosses, spareGradient := array.Floats(make([]T, len(wants))), array.Floats(make([]T, l.Size()))
	checkAll[T](t, gauge, "loss beside gradient", l, wants, func(dst Array) { must(CrossEntropyAndGradient(dst, spareGradient, in, loss)) })
	checkAll[T](t, gauge, "gradient", l, gradient, func(dst Array) { must(CrossEntropyAndGradient(spareLosses, dst, in, loss)) })
	if loss.Ignore != nil || loss.dense() {
		return
	}
	checkAll[T](t, gauge, "gradient with loss", l, gradient, func(dst Array) {
		tile.Convert(dst, in.X)
		mean, err := CrossEntropyWithGradient(dst, Input{X: dst, Layout: l, Mask: in.Mask, Temperature: in.Temperature}, loss.Classes)
		must(err)
		check(t, gauge, place{"loss with gradient", l, 0, 0}, T(mean), wants[0].value, wants[0].scale)
	})
}

func TestTargetOutOfRange(t *testing.T) {
	in := Input{X: array.Floats(make([]float32, 6)), Layout: shape(2, 3, 1)}
	for _, class := range []int{3, -1, math.MinInt} {
		dst, loss := junk[float32](6), Loss{Classes: []int{0, class}}
		for _, err := range []error{CrossEntropy(array.Floats(dst), in, loss), CrossEntropyAndGradient(in.X, array.Floats(dst), in, loss)} {
			if err == nil || !strings.Contains(err.Error(), "position 1 is out of range for 3 classes") {
				t.Errorf("class %d: got error %v", class, err)
			}
		}
		if !slices.Equal(dst, junk[float32](6)) {
			t.Errorf("class %d: wrote %v", class, dst)
		}
	}
}
