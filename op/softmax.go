package op

import (
	"cmp"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/argument"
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

	// Bias is added to x, before the Temperature divides. The two have one dtype,
	// broadcast against each other, and both have a gradient. The axes, the Mask
	// and the result then have the shape of their sum.
	Bias *gorgonia.Node
}

// Softmax is [Softmax] with options.
func (o SoftmaxOptions) Softmax(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	return o.build("op.Softmax", x, axes, tempered.probabilities)
}

// LogSoftmax is [LogSoftmax] with options.
func (o SoftmaxOptions) LogSoftmax(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	return o.build("op.LogSoftmax", x, axes, tempered.logProbabilities)
}

func (o SoftmaxOptions) build(caller string, x *gorgonia.Node, given []int, function func(tempered, *graph.Builder, logits) graph.Term) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: caller}
	in := newLogits(b, x, o.Mask, o.Bias)
	a := chooseAxes(b, in.sum().Shape, orLast(given))
	t := tempered{a.lanes, exactness(o.Exact), checkTemperature(b, o.Temperature)}
	if b.Err() != nil {
		return nil, b.Err()
	}
	if o.Exact {
		in = in.withSumStored(b)
	}
	return b.Node(b.Unpermute(function(t, b, in.permute(b, a.order)), a.order))
}

// checkTemperature returns the option, with zero for 1.
func checkTemperature(b *graph.Builder, temperature float64) float64 {
	if err := argument.CheckTemperature(temperature); err != nil {
		b.Failf("%v", err)
	}
	if temperature == 1 {
		return 0
	}
	return temperature
}

// tempered is lanes with a temperature, which is zero for none.
type tempered struct {
	lanes
	exactness
	temperature float64
}

func (t tempered) temper(in array.Input) array.Input {
	in.Temperature = t.temperature
	if t.exactness {
		in.Temperature = cmp.Or(t.temperature, 1) // which spares a lone lane's log-sum-exp
	}
	return in
}

func (t tempered) inverse() float64 { return 1 / cmp.Or(t.temperature, 1) }

// probabilities returns the softmax.
func (t tempered) probabilities(b *graph.Builder, in logits) graph.Term {
	return b.Apply(softmaxOp{t}, in.sum().Shape, in.operands()...)
}

// logProbabilities returns the log-softmax.
func (t tempered) logProbabilities(b *graph.Builder, in logits) graph.Term {
	return b.ApplyMulti(logSoftmax{t}, []graph.Spec{in.sum().Spec(), savedLike(in.sum())}, in.operands()...).Result(0)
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

// softmaxOp takes logits.
type softmaxOp struct{ tempered }

func (softmaxOp) Name() string { return "Softmax" }

func (f softmaxOp) Eval(dst dense.Array, in []dense.Array) error {
	f.kernels().softmax(dst.Kernel(), f.temper(f.biasedInput(in)))
	return nil
}

func (softmaxOp) Resize(r *graph.Resizing) { _, r.Out[0] = resizeLogits(r) }

func (f softmaxOp) Gradient(c graph.Call, i int) graph.Term {
	in := logitsIn(c.In)
	return gradientIn(c, c.In[i], c.ApplyAs(softmaxGradient(f), in.gradientSpec(c.In[i]), c.Out, c.Grad, in.mask))
}

// softmaxGradient takes p, g and a mask to p·(g − Σ p·g)/temperature. The mask
// only matters in a lane that a NaN has spoiled.
type softmaxGradient struct{ tempered }

func (softmaxGradient) Name() string { return "SoftmaxGradient" }

func (f softmaxGradient) Eval(dst dense.Array, in []dense.Array) error {
	f.kernels().softmaxBackward(dst.Kernel(), in[1].Kernel(), f.temper(f.input(in[0], in[2])))
	return nil
}

func (softmaxGradient) Resize(r *graph.Resizing) { resizeGradient(r, 2) }

// resizeGradient is Resize for a gradient whose first two operands are like it.
func resizeGradient(r *graph.Resizing, mask int) {
	r.Require(slices.Equal(r.In[0], r.In[1]))
	r.Broadcasts(mask, r.In[0])
	r.Out[0] = r.In[0]
}

func (f softmaxGradient) Gradient(c graph.Call, i int) graph.Term {
	p, g, v := c.In[0], c.In[1], c.Grad
	if i == 1 {
		return f.jacobian(c, p, v)
	}
	return c.Scale(f.inverse(), c.Sub(c.Mul(v, f.centered(c, p, g)), c.Mul(g, f.sum(c, c.Mul(p, v)))))
}

// logSoftmax takes logits, and saves the softmax.
type logSoftmax struct{ tempered }

func (logSoftmax) Name() string { return "LogSoftmax" }

func (f logSoftmax) EvalAll(out, in []dense.Array) error {
	if x := f.temper(f.biasedInput(in)); out[1].Present() {
		f.kernels().logSoftmaxAndSoftmax(out[0].Kernel(), out[1].Kernel(), x)
	} else {
		f.kernels().logSoftmax(out[0].Kernel(), x)
	}
	return nil
}

func (logSoftmax) Resize(r *graph.Resizing) {
	_, shape := resizeLogits(r)
	r.Out[0], r.Out[1] = shape, shape
}

func (f logSoftmax) Gradients(c graph.Call) []graph.Term {
	in := logitsIn(c.In)
	operands := []graph.Term{c.Saved(1), c.Grad, in.x.ShapeOnly(), in.mask, in.bias.ShapeOnly()}
	return c.Each(func(c graph.Call, i int) graph.Term {
		return gradientIn(c, c.In[i], c.ApplyAs(logSoftmaxGradient(f), in.gradientSpec(c.In[i]), operands...))
	})
}

// logSoftmaxGradient takes the saved softmax p, g and the logits to
// (g − p·Σ g)/temperature.
type logSoftmaxGradient struct{ tempered }

func (logSoftmaxGradient) Name() string { return "LogSoftmaxGradient" }

func (logSoftmaxGradient) InPlace() {}

func (f logSoftmaxGradient) Eval(dst dense.Array, in []dense.Array) error {
	f.kernels().logSoftmaxBackward(dst.Kernel(), in[upstreamOperand].Kernel(), f.temper(f.input(in[savedOperand], in[xOperand+logitsMask])))
	return nil
}

func (logSoftmaxGradient) Resize(r *graph.Resizing) { resizeGradient(r, xOperand+logitsMask) }

func (f logSoftmaxGradient) Gradient(c graph.Call, i int) graph.Term {
	g, in, v := c.In[upstreamOperand], logitsIn(c.In[xOperand:]), c.Grad
	p := f.probabilities(c.Builder, in)
	if i == upstreamOperand {
		return c.Scale(f.inverse(), c.Masked(f.centered(c, p, v), in.mask))
	}
	return gradientIn(c, c.In[i], c.ScaledMul(-f.inverse(), f.sum(c, c.Masked(g, in.mask)), f.jacobian(c, p, v)))
}
