package op

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// KL returns the mean over lanes of the Kullback–Leibler divergence
// Σ p·(log p − log q), where p is the [Softmax] of targetLogits and q that of
// logits, along one axis, by default the last. The two have one shape and dtype,
// and both have a gradient.
//
// It is never negative, and 0 for equal logits. However close the two are, it and
// its gradients keep at least four digits in float32.
//
// Special cases are:
//
//	a class with p = 0 adds nothing
//	a class with q = 0 and p > 0 gives +Inf
func KL(logits, targetLogits *gorgonia.Node, axis ...int) (*gorgonia.Node, error) {
	return KLOptions{}.KL(logits, targetLogits, axis...)
}

// KLOptions are the options of [KL].
type KLOptions struct {
	// Mask is true or non-zero where a class counts, and broadcasts to the shape
	// of the logits. Any other class is left out of both distributions, whatever
	// they hold there, and has a zero gradient.
	Mask *gorgonia.Node

	// Temperature divides both operands. It is positive and finite; zero means 1.
	// The result is not multiplied by its square, as distillation often does.
	Temperature float64

	// Reduction is Mean unless set.
	Reduction Reduction
}

// KL is [KL] with options.
func (o KLOptions) KL(logits, targetLogits *gorgonia.Node, axis ...int) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.KL"}
	x, targets := b.Float("logits", logits), b.Term("targetLogits", targetLogits)
	a := chooseAxis(b, x.Shape, axis)
	requireDtype(b, "targetLogits", targets, x)
	if !slices.Equal(targets.Shape, x.Shape) {
		b.Failf("targetLogits have shape %v; want %v, like the logits", targets.Shape, x.Shape)
	}
	o.Reduction.check(b)
	f := divergence{tempered{lanes: a.lanes, temperature: checkTemperature(b, o.Temperature)}, o.Reduction}

	out := []graph.Spec{{Dtype: computeDtype(x)}, savedLike(x), savedLike(x)}
	if o.Reduction == None {
		out[0].Shape = a.reduced(x.Shape, false)
	}
	return b.Node(roundLoss(b, b.ApplyMulti(f, out, x, targets, maskOver(b, o.Mask, x)).Result(0), x))
}

// divergence takes the logits, the target logits and a mask, and saves its
// gradients in the first two.
type divergence struct {
	tempered
	reduction Reduction
}

func (divergence) Name() string { return "KL" }

func (f divergence) EvalAll(out, in []dense.Array) error {
	softmax.KL(out[0].Kernel(), out[1].Kernel(), out[2].Kernel(), f.temper(f.input(in[0], in[2])), in[1].Kernel(), softmax.Reduction(f.reduction))
	return nil
}

func (f divergence) Resize(r *graph.Resizing) {
	r.Require(slices.Equal(r.In[0], r.In[1]))
	r.Broadcasts(2, r.In[0])
	r.Out[0], r.Out[1], r.Out[2] = f.perLane(r, r.Out[0], r.Was[0], r.In[0]), r.In[0], r.In[0]
}

func (f divergence) Gradients(c graph.Call) []graph.Term {
	return c.Each(func(c graph.Call, i int) graph.Term {
		return fromSaved(c, divergenceGradient{scaling{f.lanes}, f, i == 1}, c.In[0].Shape, c.Saved(1+i), c.Grad, c.In...)
	})
}

// divergenceGradient gives g·(q − p)/temperature or, if inTargets,
// g·p·(u − Σ p·u)/temperature, where u is (targets − logits)/temperature.
type divergenceGradient struct {
	scaling
	forward   divergence
	inTargets bool
}

func (divergenceGradient) Name() string { return "KLGradient" }

func (f divergenceGradient) Gradient(c graph.Call, i int) graph.Term {
	if i == upstreamOperand {
		return f.gradientInUpstream(c, f)
	}
	x, targets, mask, v := c.In[xOperand], c.In[xOperand+1], c.In[xOperand+2], c.Grad
	t, inLogits := f.forward.tempered, i == xOperand
	scale, over := t.inverse(), targets
	if inLogits && !f.inTargets {
		over = x
	}
	p := t.probabilities(c.Builder, logits{x: over, mask: mask})
	switch {
	case inLogits == f.inTargets:
		scale = -scale
	case f.inTargets:
		u := c.Scale(t.inverse(), c.Masked(c.Sub(targets, x), p))
		v = c.Add(v, c.Mul(f.centered(c, p, v), f.centered(c, p, u)))
	}
	return f.forward.reduction.scaledMul(c, scale, t.jacobian(c, p, v), f.spread(c, c.In[upstreamOperand], x), f.first)
}
