package graph

import "github.com/maxshift-go/maxshift/internal/graph/dense"

// A Function is a struct of options, without pointers. Every field counts
// towards the hash by which equal nodes are merged.
type Function interface {
	// Name labels the Function's nodes.
	Name() string
	// Eval overwrites dst, which shares no memory with in.
	Eval(dst dense.Array, in []dense.Array) error
	// Gradient returns the gradient in input i, with that input's shape. It may
	// read any operand and the result. The Builder converts it to the input's dtype.
	Gradient(c Call, i int) Term
}

// InPlace is a Function whose dst may be its first operand. That happens when
// the operand is a saved result of the same dtype and shape, with no other reader.
type InPlace interface {
	Function
	InPlace()
}

// A MultiFunction is a Function with several results. Some may be saved only for
// the gradient's sake, and cost nothing in a graph that has no gradient.
type MultiFunction interface {
	// Name labels the MultiFunction's nodes.
	Name() string
	// EvalAll overwrites those of out that are present. A result that is only
	// saved, or has a GradientSpec, is absent unless something reads it. They
	// share no memory with in.
	EvalAll(out, in []dense.Array) error
	// Gradients returns, for each input that c wants, the gradient that comes
	// through c.Out. Only one of the results may have a gradient. An absent Term is zero.
	Gradients(c Call) []Term
}

// A Call is one application of a Function or a MultiFunction, as its gradient sees it.
type Call struct {
	*Builder
	In        []Term
	Out, Grad Term // the result, and the gradient in it

	wanted  []bool
	results func() Results
}

// Wants reports whether the gradient in input i is asked for.
func (c Call) Wants(i int) bool { return c.wanted[i] }

// GradientSpec describes the gradient in input i, if that is asked for. As a
// result of a MultiFunction it is computed only if it is read, because
// gorgonia.Grad asks for more gradients than it uses.
func (c Call) GradientSpec(i int) Spec {
	if !c.Wants(i) {
		return Spec{}
	}
	return Spec{Dtype: c.In[i].Dtype, Shape: c.In[i].Shape, isGradient: true}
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

// singleResult is a Function as a MultiFunction, which is all that an Operator knows.
type singleResult struct{ Function }

func (f singleResult) EvalAll(out, in []dense.Array) error { return f.Eval(out[0], in) }

func (f singleResult) Gradients(c Call) []Term { return c.Each(f.Gradient) }

func (f singleResult) Resize(r *Resizing) {
	if resizer, ok := f.Function.(Resizer); ok {
		resizer.Resize(r)
	} else {
		r.Require(false)
	}
}
