package autodiff

import (
	"errors"
	"fmt"
	"math"

	"gorgonia.org/gorgonia"
)

// ErrMismatch is wrapped by the error of a [Check] that finds a wrong gradient.
var ErrMismatch = errors.New("wrong gradient")

// A Machine is one of Gorgonia's two ways to compute a gradient.
type Machine int

// The machines.
const (
	Tape Machine = iota // TapeMachine, after gorgonia.Grad or, for second order, SetGrad: tests SymDiff
	Lisp                // LispMachine: tests DoDiff
)

// Check compares the gradient of y in each input of wrt, at the values bound to
// the inputs now, with central differences. y may have any shape: it gets a
// random upstream gradient, since all ones would test nothing of a softmax.
// If the worst element is out of tolerance, the error wraps [ErrMismatch]. The
// gradient under test is gorgonia.Grad's. If that is wrong, the error says whether
// [SetGrad]'s is right.
//
// Check runs a copy of what y is computed from, twice for each element of wrt,
// and leaves the graph's nodes and values as they are. It cannot copy the
// state of an operator, such as BatchNorm's running statistics.
func Check(y *gorgonia.Node, wrt ...*gorgonia.Node) (Report, error) {
	return CheckOptions{}.Check(y, wrt...)
}

// CheckOptions are the options of [Check].
type CheckOptions struct {
	// Machine computes the gradient under test.
	Machine Machine

	// SecondOrder also checks the gradient of the [VJP], both in wrt and in
	// the upstream gradient.
	SecondOrder bool

	// Step is the distance to each side of an element. Zero means 1e-5, or
	// 5e-3 if any node is float32. An element that disagrees is tried again with
	// shorter steps.
	Step float64

	// Tolerance is the largest [Report.Error] that passes. Zero means 1e-6,
	// or 5e-3 if any node is float32.
	Tolerance float64

	// Samples, if positive, is how many random elements of each input to check.
	Samples int

	// Seed chooses the upstream gradients and the samples.
	Seed uint64
}

// A Report describes the element whose gradient agreed worst.
type Report struct {
	// Input holds the element. It is y itself for the upstream gradient.
	Input *gorgonia.Node
	Index []int
	Order int // of the derivative: 1 or 2

	Analytic, Numeric float64

	// Error is their difference as a fraction of the largest gradient in Input,
	// or of what rounding lets the differences resolve if that is more.
	Error float64

	// Checked counts the elements compared. Those that are not finite are not.
	Checked int
}

// String describes r in one line.
func (r Report) String() string {
	if r.Input == nil {
		return "no elements checked"
	}
	return fmt.Sprintf("order %d, %s%v: analytic %.8g, numeric %.8g, error %.2g (the worst of %d)",
		r.Order, r.Input.Name(), r.Index, r.Analytic, r.Numeric, r.Error, r.Checked)
}

// Check is [Check] with options.
func (o CheckOptions) Check(y *gorgonia.Node, wrt ...*gorgonia.Node) (Report, error) {
	report, err := o.check(y, wrt)
	return report, inFunction("Check", err)
}

func (o CheckOptions) check(y *gorgonia.Node, wrt gorgonia.Nodes) (_ Report, err error) {
	defer recoverAsError(&err)
	switch {
	case o.Machine != Tape && o.Machine != Lisp:
		return Report{}, fmt.Errorf("option Machine is %d; want autodiff.Tape or autodiff.Lisp", o.Machine)
	case !(o.Step >= 0 && o.Tolerance >= 0) || math.IsInf(o.Step+o.Tolerance, 0) || o.Samples < 0:
		return Report{}, fmt.Errorf("options Step, Tolerance and Samples are %v, %v and %d; want each finite and not negative", o.Step, o.Tolerance, o.Samples)
	}
	f, err := newFunction(y, wrt)
	if err != nil {
		return Report{}, err
	}
	p, err := f.precision()
	if err != nil {
		return Report{}, err
	}
	c := newComparison(o, p)
	err = c.compare(f, 1, wrt)
	if errors.Is(err, ErrMismatch) {
		again := newComparison(o, p)
		again.Machine = tapeWithSetGrad
		switch againErr := again.compare(f, 1, wrt); {
		case againErr == nil:
			err = fmt.Errorf("%w; autodiff.SetGrad gives the right one", err)
		case p.isFloat32() && errors.Is(againErr, ErrMismatch):
			err = fmt.Errorf("%w; autodiff.SetGrad's is off by %.2g; if the graph has a kink, as ReLU does, check it in float64", err, again.worst.Error)
		}
	}
	if err != nil || !o.SecondOrder {
		return c.worst, err
	}
	if c.Machine == Tape {
		c.Machine = tapeWithSetGrad
	}
	if f, err = f.gradient(c.normal(y.Shape().TotalSize())); err != nil {
		return c.worst, err
	}
	err = c.compare(f, 2, append(wrt[:len(wrt):len(wrt)], y))
	return c.worst, err
}
