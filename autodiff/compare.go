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
	var reports []Report
	scale := 0.0
	for _, i := range elements {
		numeric, noise, err := c.difference(e, x, i, values[i], upstream)
		if err != nil {
			return nil, err
		}
		reports = append(reports, Report{Index: view.Index(i), Analytic: analytic[i], Numeric: numeric})
		if finite(numeric) {
			scale = max(scale, math.Abs(numeric), noise/c.Tolerance)
		}
	}
	for i, r := range reports {
		reports[i].Error = math.Abs(r.Analytic-r.Numeric) / max(scale, math.Abs(r.Analytic))
		if math.IsNaN(reports[i].Error) {
			reports[i].Error = math.Inf(1)
		}
	}
	return reports, nil
}

// difference returns the central difference of upstream·outputs in element i
// of x, and an estimate of its rounding error.
func (c *comparison) difference(e *evaluator, x *gorgonia.Node, i int, value float64, upstream []float64) (slope, noise float64, err error) {
	step := max(c.Step, 4*c.epsilon*math.Abs(value))
	above, high, err := e.moved(x, i, value+step)
	if err != nil {
		return 0, 0, err
	}
	below, low, err := e.moved(x, i, value-step)
	if err != nil {
		return 0, 0, err
	}
	for j, u := range upstream {
		// Outputs that did not move add neither slope nor noise, and may be −Inf.
		if above[j] != below[j] {
			slope += u * (above[j] - below[j])
			noise = math.Hypot(noise, u*above[j])
		}
	}
	return slope / (high - low), 8 * c.epsilon * max(noise, 1) / (high - low), nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
