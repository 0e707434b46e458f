package op

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
)

// withGradientsInFloat32 readies the operands of a fused operator, of which the
// first n have a gradient.
//
// The kernels read half precision where it lies. But Gorgonia cannot add the gradients
// of a half-precision node that has several consumers. So the gradient goes to that
// node's conversion to float32, which all consumers share, and which TapeMachine need
// not compute. The n conversions follow the other operands.
func withGradientsInFloat32(b *graph.Builder, in []graph.Term, n int) []graph.Term {
	if in[0].Dtype == computeDtype(in[0]) {
		return in
	}
	for i, t := range in[:n] {
		if t.Present() {
			in[i], t = t.Detached(), b.Convert(t, tensor.Float32).GradientOnly()
		}
		in = append(in, t)
	}
	return in
}

// allGradients applies f to c's own operands, which number arity, and some more. Its
// n results are the gradients in the first n operands, or in their conversions.
func allGradients(c graph.Call, f graph.MultiFunction, arity, n int, more ...graph.Term) []graph.Term {
	first := 0
	if len(c.In) > arity {
		first = arity
	}
	specs, grads := make([]graph.Spec, n), make([]graph.Term, len(c.In))
	for i := range specs {
		specs[i] = c.GradientSpec(first + i)
	}
	results := c.ApplyMulti(f, specs, slices.Concat(c.In[:arity], more, c.In[arity:])...)
	for i := range specs {
		grads[first+i] = results.Result(i)
	}
	return grads
}
