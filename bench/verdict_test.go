package main

import (
	"errors"
	"math"
	"testing"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func TestComparisonVerdicts(t *testing.T) {
	c := comparison{rivals: []library{pyTorch, sciPy}, others: []library{memoryCopy}, everyCell: 2, mean: 4}
	took := func(l library, ns float64) result { return result{entrant: entrant{l, 1}, ns: ns} }
	lost := func(l library, err error) result { return result{entrant: entrant{l, 1}, ns: math.NaN(), err: err} }
	against := func(rivals ...result) cell {
		return cell{pair, append([]result{took(ours, 1), took(memoryCopy, 0.1)}, rivals...)}
	}
	for name, test := range map[string]struct {
		cells       []cell
		every, mean outcome
	}{
		"ahead":           {[]cell{against(took(pyTorch, 2), took(sciPy, 50)), against(took(pyTorch, 50), took(sciPy, 9))}, met, met},
		"geometric":       {[]cell{against(took(pyTorch, 2), took(sciPy, 50)), against(took(pyTorch, 50), took(sciPy, 7))}, met, missed},
		"one cell behind": {[]cell{against(took(pyTorch, 50), took(sciPy, 1.9)), against(took(pyTorch, 50), took(sciPy, 50))}, missed, met},
		"unsupported":     {[]cell{against(lost(pyTorch, errors.ErrUnsupported), took(sciPy, 5))}, met, met},
		"crashed":         {[]cell{against(lost(pyTorch, errors.New("crash")), took(sciPy, 5))}, incomplete, incomplete},
		"filtered out":    {[]cell{against(took(sciPy, 3))}, incomplete, missed},
		"no rival":        {[]cell{against()}, unmeasured, unmeasured},
	} {
		if got := c.verdicts(test.cells); got[0].outcome != test.every || got[1].outcome != test.mean {
			t.Errorf("%s: got %v, want %s and %s", name, got, test.every, test.mean)
		}
	}
}

func TestAccuracyVerdict(t *testing.T) {
	for ulp, want := range map[float64]outcome{4: met, 4.01: missed, math.Inf(1): missed} {
		if got := accuracyVerdict("", []cell{{pair, []result{{ulp: 1}}}, {pair, []result{{ulp: ulp}}}}); got.outcome != want {
			t.Errorf("%g ULP: got %v, want %s", ulp, got, want)
		}
	}
}

func TestScalingOutcome(t *testing.T) {
	for _, test := range []struct {
		shape             job.Shape
		one, two, copying float64
		want              outcome
	}{
		{rows(1, 10), 1, 1, 1, met},
		{rows(1, 10), 1, 1.2, 1, missed},
		{rows(256, 1000), 1.6, 1, 1, met},
		{rows(256, 1000), 1.5, 1, 1, missed},
		{rows(1, 1<<24), 1.5, 1, 0.7, memoryBound},
		{rows(1, 1<<24), 1.5, 1, 0.3, missed},
	} {
		if got := scalingOutcome(job.New(job.Softmax, job.Float32, test.shape), test.one, test.two, test.copying); got != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
}

func TestSteepestStep(t *testing.T) {
	for name, test := range map[string]struct {
		nsPerElement []float64
		step         float64
		i            int
	}{
		"a fixed cost for each row":  {[]float64{8, 4, 2, 1}, 1, 1},
		"elements get dearer":        {[]float64{1, 1, 3, 3}, 3, 2},
		"a longer row takes a third": {[]float64{6, 6, 6, 1}, 3, 3},
	} {
		if step, i := steepestStep([]int{1, 2, 4, 8}, test.nsPerElement); math.Abs(step-test.step) > 1e-12 || i != test.i {
			t.Errorf("%s: got %g at %d, want %g at %d", name, step, i, test.step, test.i)
		}
	}
}
