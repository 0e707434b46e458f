package op

import (
	"cmp"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Softmax returns exp(x) / Σ exp(x) along axes, by default the last.
//
// Special cases are:
//
//	an entry of −Inf gives 0, and a lane of them gives zeros
//	k entries of +Inf give 1/k each, and the rest of their lane 0
//	a NaN makes its lane NaN
//
// To take the logarithm of the result, use [Log] or [LogSoftmax], never
// gorgonia.Log. That rewrites only Gorgonia's own softmax into a log-softmax;
// of this one it gives −Inf wherever a probability has rounded to zero, and the
// usual loss then gives NaN.
func Softmax(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	return SoftmaxOptions{}.Softmax(x, axes...)
}

// LogSoftmax returns the logarithm of [Softmax], special cases included. It
// stays accurate where the softmax itself rounds to 0 or 1.
func LogSoftmax(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	return SoftmaxOptions{}.LogSoftmax(x, axes...)
}

// SoftmaxOptions are the options of [Softmax] and [LogSoftmax].
type SoftmaxOptions struct {
	// Mask is true or non-zero where an entry counts, and broadcasts to the
	// shape of x. Any other entry is taken as −Inf, whatever it holds, and
	// has a zero gradient.
	Mask *gorgonia.Node

	// Temperature divides x. It is positive and finite; zero means 1.
	Temperature float64

	// Exact rounds the result correctly. It and its derivatives are then the
	// same bits on every processor, in any batch and on any number of threads.
	Exact bool
}

// Softmax is [Softmax] with options.
func (o SoftmaxOptions) Softmax(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	return o.build("op.Softmax", x, axes, tempered.probabilities)
}

// LogSoftmax is [LogSoftmax] with options.
func (o SoftmaxOptions) LogSoftmax(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	return o.build("op.LogSoftmax", x, axes, tempered.logProbabilities)
}

func (o SoftmaxOptions) build(caller string, n *gorgonia.Node, given []int, function func(t tempered, b *graph.Builder, x, mask graph.Term) graph.Term) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: caller}
	x := b.Float("x", n)
	a := chooseAxes(b, x.Shape, orLast(given))
	if !(o.Temperature >= 0) || math.IsInf(o.Temperature, 1) {
		b.Failf("Temperature is %v; want a positive finite number", o.Temperature)
	}
	if o.Temperature == 1 {
		o.Temperature = 0
	}
	mask := maskOver(b, o.Mask, x)
	if b.Err() != nil {
		return nil, b.Err()
	}
	y := function(tempered{a.lanes, exactness(o.Exact), o.Temperature}, b, b.Permute(x, a.order), b.Permute(mask, a.order))
	return b.Node(b.Unpermute(y, a.order))
}

// tempered is lanes with a temperature, which is zero for none.
type tempered struct {
	lanes
	exactness
	temperature float64
}

func (t tempered) input(x, mask dense.Array) array.Input {
	in := t.lanes.input(x, mask)
	in.Temperature = t.temperature
	if t.exactness {
		in.Temperature = cmp.Or(t.temperature, 1) // which spares a lone lane's log-sum-exp
	}
	return in
}

func (t tempered) inverse() float64 { return 1 / cmp.Or(t.temperature, 1) }

// probabilities returns the softmax of x.
func (t tempered) probabilities(b *graph.Builder, x, mask graph.Term) graph.Term {
	return b.Apply(softmaxOp{t}, x.Shape, x, mask)
}

// logProbabilities returns the log-softmax of x.
func (t tempered) logProbabilities(b *graph.Builder, x, mask graph.Term) graph.Term {
	return b.ApplyMulti(logSoftmax{t}, []graph.Spec{x.Spec(), savedLike(x)}, x, mask).Result(0)
}

// jacobian returns the product of v and the Jacobian, a symmetric matrix, of
// the softmax whose value is p.
func (t tempered) jacobian(c graph.Call, p, v graph.Term) graph.Term {
	return c.Apply(softmaxGradient{t}, p.Shape, p, v, graph.Term{})
}

// centered returns v less its mean under the softmax p, and zeros for a lane
// with no entries left.
func (l lanes) centered(c graph.Call, p, v graph.Term) graph.Term {
	// At a confident class the first subtraction cancels; the second restores
	// what the other classes contribute.
	for range 2 {
		v = c.Sub(v, l.sum(c, c.Mul(p, v)))
	}
	return c.Masked(v, l.sum(c, p))
}

// softmaxOp takes x and a mask.
type softmaxOp struct{ tempered }

func (softmaxOp) Name() string { return "Softmax" }

func (f softmaxOp) Eval(dst dense.Array, in []dense.Array) error {
	f.kernels().softmax(dst.Kernel(), f.input(in[0], in[1]))
	return nil
}

func (softmaxOp) Resize(r *graph.Resizing) {
	r.Broadcasts(1, 0)
	r.Out[0] = r.In[0]
}

func (f softmaxOp) Gradient(c graph.Call, _ int) graph.Term {
	return c.Apply(softmaxGradient(f), c.Out.Shape, c.Out, c.Grad, c.In[1])
}

// softmaxGradient takes p, g and a mask to p·(g − Σ p·g)/temperature. The mask
// only matters in a lane that a NaN has spoiled.
type softmaxGradient struct{ tempered }

func (softmaxGradient) Name() string { return "SoftmaxGradient" }

func (f softmaxGradient) Eval(dst dense.Array, in []dense.Array) error {
	f.kernels().softmaxBackward(dst.Kernel(), in[1].Kernel(), f.input(in[0], in[2]))
	return nil
}

func (softmaxGradient) Resize(r *graph.Resizing) { resizeGradient(r, 2) }

// resizeGradient is Resize for a gradient whose first two operands are like it.
func resizeGradient(r *graph.Resizing, mask int) {
	r.Require(slices.Equal(r.In[0], r.In[1]))
	r.Broadcasts(mask, 0)
	r.Out[0] = r.In[0]
}

func (f softmaxGradient) Gradient(c graph.Call, i int) graph.Term {
	p, g, v := c.In[0], c.In[1], c.Grad
	if i == 1 {
		return f.jacobian(c, p, v)
	}
	return c.Scale(f.inverse(), c.Sub(c.Mul(v, f.centered(c, p, g)), c.Mul(g, f.sum(c, c.Mul(p, v)))))
}

// logSoftmax takes x and a mask, and keeps the softmax.
type logSoftmax struct{ tempered }

func (logSoftmax) Name() string { return "LogSoftmax" }

func (f logSoftmax) EvalAll(out, in []dense.Array) error {
	if x := f.input(in[0], in[1]); out[1].Present() {
		f.kernels().logSoftmaxAndSoftmax(out[0].Kernel(), out[1].Kernel(), x)
	} else {
		f.kernels().logSoftmax(out[0].Kernel(), x)
	}
	return nil
}

func (logSoftmax) Resize(r *graph.Resizing) {
	r.Broadcasts(1, 0)
	r.Out[0], r.Out[1] = r.In[0], r.In[0]
}

func (f logSoftmax) Gradients(c graph.Call) []graph.Term {
	x, mask := c.In[0], c.In[1]
	return []graph.Term{c.ApplyAs(logSoftmaxGradient(f), x.Spec(), c.Saved(1), c.Grad, x.ShapeOnly(), mask)}
}

// logSoftmaxGradient takes the kept softmax p, g, x and the mask to
// (g − p·Σ g)/temperature.
type logSoftmaxGradient struct{ tempered }

func (logSoftmaxGradient) Name() string { return "LogSoftmaxGradient" }

func (logSoftmaxGradient) InPlace() {}

func (f logSoftmaxGradient) Eval(dst dense.Array, in []dense.Array) error {
	f.kernels().logSoftmaxBackward(dst.Kernel(), in[upstreamOperand].Kernel(), f.input(in[savedOperand], in[xOperand+1]))
	return nil
}

func (logSoftmaxGradient) Resize(r *graph.Resizing) { resizeGradient(r, xOperand+1) }

func (f logSoftmaxGradient) Gradient(c graph.Call, i int) graph.Term {
	g, x, mask, v := c.In[upstreamOperand], c.In[xOperand], c.In[xOperand+1], c.Grad
	p := f.probabilities(c.Builder, x, mask)
	if i == xOperand {
		return c.ScaledMul(-f.inverse(), f.sum(c, c.Masked(g, mask)), f.jacobian(c, p, v))
	}
	return c.Scale(f.inverse(), c.Masked(f.centered(c, p, v), mask))
}
