package autodiff

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A comparison is one Check under way.
type comparison struct {
	CheckOptions
	epsilon float64
	random  *rand.Rand
	worst   Report
}

func newComparison(o CheckOptions, p precision) *comparison {
	o.Step, o.Tolerance = cmp.Or(o.Step, p.step), cmp.Or(o.Tolerance, p.tolerance)
	return &comparison{CheckOptions: o, epsilon: p.epsilon, random: rand.New(rand.NewPCG(o.Seed, 0))}
}

func (c *comparison) normal(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = c.random.NormFloat64()
	}
	return values
}

// compare checks f's gradient. Reports call its variables by the given nodes.
func (c *comparison) compare(f function, order int, names gorgonia.Nodes) error {
	size := 0
	for _, y := range f.outputs {
		size += y.Shape().TotalSize()
	}
	upstream := c.normal(size)
	e, err := newEvaluator(f)
	if err != nil {
		return err
	}
	defer e.machine.Close()
	analytic, err := f.analytic(c.Machine, upstream)
	if err != nil {
		return err
	}
	for i, x := range f.variables {
		reports, err := c.compareVariable(e, x, upstream, analytic[i])
		if err != nil {
			return err
		}
		for _, r := range reports {
			r.Input, r.Order, r.Checked = names[i], order, c.worst.Checked
			if r.Error >= c.worst.Error {
				c.worst = r
			}
			c.worst.Checked++
		}
	}
	switch {
	case c.worst.Checked == 0:
		return errors.New("wrt has no finite element to check")
	case c.worst.Error > c.Tolerance:
		return fmt.Errorf("%w: %v", ErrMismatch, c.worst)
	}
	return nil
}

// compareVariable returns a Report for each element of x that it checks.
func (c *comparison) compareVariable(e *evaluator, x *gorgonia.Node, upstream, analytic []float64) ([]Report, error) {
	view, err := dense.ViewOf(x.Value())
	if err != nil {
		return nil, err
	}
	values := view.Float64s()
	elements := c.random.Perm(len(values))
	elements = slices.DeleteFunc(elements, func(i int) bool { return !finite(values[i]) })
	if c.Samples > 0 {
		elements = elements[:min(c.Samples, len(elements))]
	}
	partialIn := func(i int) partial { return partial{e, upstream, x, i, values[i], c.epsilon} }
	reports, noise := make([]Report, len(elements)), 0.0
	for k, i := range elements {
		slope, err := partialIn(i).centralDifference(c.Step)
		if err != nil {
			return nil, err
		}
		reports[k] = Report{Index: view.Index(i), Analytic: analytic[i], Numeric: slope.value}
		if finite(slope.value) {
			noise = max(noise, slope.noise)
		}
	}
	// The difference may be what is wrong. So the worst element gets a better one,
	// until all agree or the worst has had it. A wrong gradient costs few more runs.
	noises, extrapolated := slices.Repeat([]float64{noise}, len(reports)), make([]bool, len(reports))
	for len(reports) > 0 {
		k := c.setErrors(reports, noises)
		if reports[k].Error <= c.Tolerance || extrapolated[k] {
			break
		}
		slope, err := partialIn(elements[k]).extrapolate(c.Step)
		if err != nil {
			return nil, err
		}
		reports[k].Numeric, noises[k], extrapolated[k] = slope.value, max(noise, slope.noise), true
	}
	return reports, nil
}

// setErrors sets each Report's Error, and returns which is the worst. An element
// that is within its noise passes.
func (c *comparison) setErrors(reports []Report, noises []float64) (worst int) {
	largest := 0.0
	for _, r := range reports {
		if finite(r.Numeric) {
			largest = max(largest, math.Abs(r.Numeric))
		}
	}
	for k := range reports {
		r := &reports[k]
		r.Error = math.Abs(r.Analytic-r.Numeric) / max(largest, math.Abs(r.Analytic), noises[k]/c.Tolerance)
		if math.IsNaN(r.Error) {
			r.Error = math.Inf(1)
		}
		if r.Error > reports[worst].Error {
			worst = k
		}
	}
	return worst
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
