package accuracy_test

import (
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/accuracy"
)

func TestBoundsAreThePapersFormulas(t *testing.T) {
	rng := seeded()
	for range 200 {
		x := fp16.draw(rng, 10)
		lse, _ := exactSoftmax(x)
		y, n, xMin, xMax := float(lse), float64(len(x)), slices.Min(x), slices.Max(x)
		var d float64
		for _, v := range x {
			d = max(d, math.Abs(v-y))
		}
		f, absY := accuracy.FP16, math.Abs(y)
		x = append(x, -inf) // a masked class changes nothing
		for theorem, test := range map[string]struct {
			got                accuracy.Bound
			published, dropped float64
		}{
			"3.2": {accuracy.Basic.LogSumExpBound(f, x), 1 + (n+1)/absY, 0},
			"3.3": {accuracy.Basic.SoftmaxBound(f, x), n + 3, 0},
			"3.4": {accuracy.DivisionFree.SoftmaxBound(f, x), absY + d + n + 2, 0},
			"4.2": {accuracy.Shifted.LogSumExpBound(f, x), math.Abs((y + n - xMin) / y), 1},
			"4.3": {accuracy.Shifted.SoftmaxBound(f, x), n + 2 + 2*(xMax-xMin), 0},
			"4.4": {accuracy.DivisionFreeShifted.SoftmaxBound(f, x), 1 + d + math.Abs(y+n-xMin), absY},
		} {
			if !near(test.got.Published, test.published, 1e-9) || !near(test.got.Restored, test.published+test.dropped, 1e-9) {
				t.Fatalf("Theorem %s at %v: got %+v; want %v + %v", theorem, x, test.got, test.published, test.dropped)
			}
		}
	}
}

// The search allows nothing for the O(u²) terms. It must also find the
// published bounds broken, or it would be too weak to mean much.
func TestRestoredBoundsHold(t *testing.T) {
	rng := seeded()
	applied, broken := map[string]int{}, map[string]int{}
	for _, s := range specs {
		for range 600 {
			x := s.draw(rng, 40)
			y, g := exactSoftmax(x)
			check := func(name string, b accuracy.Bound, relativeError func() float64) {
				if b.Caveat != "" {
					return
				}
				err := relativeError() / s.UnitRoundoff()
				if !(err <= b.Restored) {
					t.Errorf("%s in %v of %v: error %v, bound %v", name, s, x, err, b.Restored)
				}
				applied[name]++
				if err > b.Published {
					broken[name]++
				}
			}
			for _, alg := range algorithms {
				got := make([]float64, len(x))
				lse := alg.Softmax(s.Format, got, x)
				check(alg.String()+" softmax", alg.SoftmaxBound(s.Format, x), func() float64 { return softmaxError(got, g) })
				if alg <= accuracy.Shifted {
					check(alg.String()+" log-sum-exp", alg.LogSumExpBound(s.Format, x), func() float64 { return logSumExpError(lse, y) })
				}
			}
		}
	}
	for name, n := range applied {
		dropsATerm := name == "shifted log-sum-exp" || name == "division-free shifted softmax"
		if n < 1000 || len(applied) != 6 || dropsATerm != (broken[name] > 0) {
			t.Errorf("%s: the bound applied %d times, and failed as published %d times", name, n, broken[name])
		}
	}
}

func TestPublishedBoundsFailForLargeLogits(t *testing.T) {
	a := accuracy.NewAudit(accuracy.FP16)
	a.Add([]float64{1000, 1000})
	r := a.Result()
	for _, test := range []struct {
		got            accuracy.Measurement
		check          *accuracy.BoundCheck
		err, published float64
	}{
		{r.Samples[0].LogSumExp[accuracy.Shifted], r.LogSumExp[accuracy.Shifted].Bound, 0.395, 0.00269},
		{r.Samples[0].Softmax[accuracy.DivisionFreeShifted], nil, 436, 4.39},
	} {
		if m := test.got; !near(m.Error, test.err, 0.002) || !near(m.Bound.Published, test.published, 0.002) || m.Error > m.Bound.Restored {
			t.Errorf("got %+v; want error %v against %v", m, test.err, test.published)
		}
		if c := test.check; c != nil && (c.PublishedExceeded != 1 || c.RestoredExceeded != 0) {
			t.Errorf("got %+v; want only the published bound exceeded", c)
		}
	}
}

func TestCaveats(t *testing.T) {
	// Each small term is below half the least fp16 number, but together they count.
	faint := append(slices.Repeat([]float64{-17.5}, 50000), 0)
	for _, test := range []struct {
		alg  accuracy.Algorithm
		x    []float64
		want accuracy.Caveat
	}{
		{accuracy.Basic, []float64{11, 0}, ""},
		{accuracy.Basic, []float64{11, 11}, accuracy.Overflow},
		{accuracy.DivisionFree, []float64{12, 0}, accuracy.Overflow},
		{accuracy.Shifted, []float64{12, 0}, ""},
		{accuracy.Basic, []float64{0, -30}, ""},
		{accuracy.Basic, []float64{-15, -16}, accuracy.Underflow},
		{accuracy.Shifted, []float64{-15, -16}, ""},
		{accuracy.Shifted, faint, accuracy.Underflow},
		{accuracy.Shifted, make([]float64, 2048), accuracy.HigherOrder},
		{accuracy.Shifted, []float64{1e5, 0}, accuracy.NotFinite},
		{accuracy.Basic, []float64{nan}, accuracy.NotFinite},
		{accuracy.Basic, nil, accuracy.NotFinite},
	} {
		lse, softmax := test.alg.LogSumExpBound(accuracy.FP16, test.x), test.alg.SoftmaxBound(accuracy.FP16, test.x)
		if lse.Caveat != test.want || softmax.Caveat != test.want {
			t.Errorf("%v of %v…: got %q and %q; want %q", test.alg, test.x[:min(2, len(test.x))], lse.Caveat, softmax.Caveat, test.want)
		}
	}
}
