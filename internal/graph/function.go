// Package graph turns a [Function] or an [MultiFunction] into Gorgonia operators.
//
// Either states its gradient once, as further Functions applied through a
// [Builder]. For TapeMachine the Builder adds nodes to the graph, which can be
// differentiated in their turn; for LispMachine it computes each step at once.
//
// A gradient may read any operand and the result. Where Gorgonia could have
// overwritten one by then, it is given a copy: see sharing.go.
package graph

import "github.com/maxshift-go/maxshift/internal/graph/dense"

// A Function is a struct of options, without pointers. Every field counts
// towards the hash by which Gorgonia merges nodes.
type Function interface {
	// Name labels the Function's nodes.
	Name() string
	// Eval overwrites dst, which shares no memory with in.
	Eval(dst dense.Array, in []dense.Array) error
	// Gradient returns the gradient in input i, with that input's shape.
	Gradient(c Call, i int) Term
}

// InPlace is a Function whose dst may be its first operand. That happens when
// the operand is kept, is like the result, and has no other reader.
type InPlace interface {
	Function
	InPlace()
}

// A MultiFunction is a Function with several results. Some may exist only for
// the gradient's sake, and cost nothing in a graph that has no gradient.
type MultiFunction interface {
	// Name labels the MultiFunction's nodes.
	Name() string
	// EvalAll overwrites those of out that are present, which are the ones
	// that something reads. They share no memory with in.
	EvalAll(out, in []dense.Array) error
	// Gradients returns, for each input that c wants, the gradient that comes
	// through the result c.Index. An absent Term is zero.
	Gradients(c Call) []Term
}

// A Call is one application of a Function or a MultiFunction, met on the way back.
type Call struct {
	*Builder
	In        []Term
	Out, Grad Term // the result, and the gradient in it
	Index     int  // which of a MultiFunction's results Out is

	wanted  []bool
	results func() Results
}

// Wants reports whether the gradient in input i is asked for.
func (c Call) Wants(i int) bool { return c.wanted[i] }

// GradientSpec describes the gradient in input i, if that is asked for.
func (c Call) GradientSpec(i int) Spec {
	if !c.Wants(i) {
		return Spec{}
	}
	return c.In[i].Spec()
}

// Saved returns result k of the MultiFunction, as [Results.Saved] does.
func (c Call) Saved(k int) Term { return c.results().Saved(k) }

// Each returns gradient(c, i) for each input i that c wants.
func (c Call) Each(gradient func(c Call, i int) Term) []Term {
	grads := make([]Term, len(c.In))
	for i := range grads {
		if c.Wants(i) && c.err == nil {
			grads[i] = gradient(c, i)
		}
	}
	return grads
}

// single is a Function as a MultiFunction.
type single struct{ Function }

func (f single) EvalAll(out, in []dense.Array) error { return f.Eval(out[0], in) }

func (f single) Gradients(c Call) []Term { return c.Each(f.Gradient) }

func (f single) Resize(r *Resizing) {
	if resizer, ok := f.Function.(Resizer); ok {
		resizer.Resize(r)
	} else {
		r.Require(false)
	}
}

// worksInPlace minds that LispMachine may read any operand again on the way back.
func worksInPlace(e MultiFunction, lisp bool) bool {
	if f, ok := e.(single); ok {
		_, ok = f.Function.(InPlace)
		return ok && !lisp
	}
	_, ok := e.(selection)
	return ok
}
