package op

import (
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/linearloss"
)

// LinearCrossEntropy returns [CrossEntropy] of the logits x·w + b, without ever
// holding them all.
//
// x is (…, D), w is (D, classes), b is (classes) or nil, and the targets are
// class indices of shape (…). It has gradients in x, w and b, but no higher
// derivatives. A row that is ignored costs nothing, and has no effect whatever
// it holds.
func LinearCrossEntropy(x, w, b, targets *gorgonia.Node) (*gorgonia.Node, error) {
	return CrossEntropyOptions{}.LinearCrossEntropy(x, w, b, targets)
}

// LinearCrossEntropy is [LinearCrossEntropy] with options. A Mask broadcasts to
// (…, classes). Exact is an error, since the product rounds.
func (o CrossEntropyOptions) LinearCrossEntropy(x, w, b, targets *gorgonia.Node) (*gorgonia.Node, error) {
	build := &graph.Builder{Caller: "op.LinearCrossEntropy"}
	rows, weights, classes := build.Float("x", x), build.Float("w", w), build.Term("targets", targets)
	var bias graph.Term
	if b != nil {
		bias = build.Float("b", b)
	}
	if build.Err() != nil {
		return nil, build.Err()
	}
	logits := o.linearLogits(build, rows, weights, bias, classes)
	if build.Err() != nil {
		return nil, build.Err()
	}
	_, classCount := o.sidesOf(weights.Shape)
	o.check(build, classCount)
	if t := o.Temperature; t != 0 && (t < minLinearTemperature || t > 1/minLinearTemperature) {
		build.Failf("Temperature is %v; want %v to %v, or else op.CrossEntropy of the product", t, minLinearTemperature, 1/minLinearTemperature)
	}
	if o.Exact {
		build.Failf("Exact is set, but the product x·w rounds; for an exact loss of the rounded logits, use op.CrossEntropy")
	}
	mask := maskOver(build, o.Mask, logits)
	in := withGradientsInFloat32(build, []graph.Term{rows, weights, bias, build.Convert(classes, tensor.Int), mask}, linearTargets)

	out := []graph.Spec{{Dtype: computeDtype(rows)}, savedLike(rows), savedLike(weights), {}}
	if bias.Present() {
		out[1+linearB] = savedLike(bias)
	}
	if o.Reduction == None {
		out[0].Shape = rows.Shape[:len(rows.Shape)-1]
	}
	return build.Node(roundLoss(build, build.ApplyMulti(linearLoss{o.hashable()}, out, in...).Result(0), rows))
}

// The product is multiplied by one over the temperature, which float32 must hold.
const minLinearTemperature = 1e-30

// sidesOf returns D and the number of classes, or zeros if w is not a matrix.
func (o CrossEntropyOptions) sidesOf(w tensor.Shape) (width, classes int) {
	switch {
	case len(w) != 2:
		return 0, 0
	case o.Transposed:
		return w[1], w[0]
	}
	return w[0], w[1]
}

// linearLogits checks the operands, and describes x·w + bias.
func (o CrossEntropyOptions) linearLogits(b *graph.Builder, x, w, bias, targets graph.Term) graph.Term {
	width, classes := o.sidesOf(w.Shape)
	if len(x.Shape) == 0 || width == 0 || x.Shape[len(x.Shape)-1] != width {
		want := "(D, classes)"
		if o.Transposed {
			want = "(classes, D), as Transposed is set"
		}
		b.Failf("x has shape %v and w has shape %v; want (…, D) and %s, with D at least 1", x.Shape, w.Shape, want)
		return graph.Term{}
	}
	requireDtype(b, "w", w, x)
	rows := x.Shape[:len(x.Shape)-1]
	if bias.Present() {
		requireDtype(b, "b", bias, x)
		if !slices.Equal(bias.Shape, tensor.Shape{classes}) && !slices.Equal(bias.Shape, tensor.Shape{1, classes}) {
			b.Failf("b has shape %v; for w of shape %v want (%d)", bias.Shape, w.Shape, classes)
		}
	}
	if !dense.IsInteger(targets.Dtype) || !indexes(targets.Shape, rows) {
		b.Failf("targets are %v of shape %v; for x of shape %v want integer indices of shape %v%s",
			targets.Dtype, targets.Shape, x.Shape, rows, targets.DtypeHint())
	}
	return graph.Term{Dtype: x.Dtype, Shape: withLast(rows, classes)}
}

// indexes tells whether targets have the shape of the rows, or that and an axis of length one.
func indexes(targets, rows tensor.Shape) bool {
	return slices.Equal(targets, rows) || slices.Equal(targets, withLast(rows, 1))
}

func withLast(rows tensor.Shape, length int) tensor.Shape {
	return slices.Concat(rows, tensor.Shape{length})
}

// The operands of the linear loss and, after those, of its gradient.
const (
	linearX = iota
	linearW
	linearB
	linearTargets
	linearMask
	linearUpstream
)

// linearLoss gives the loss. If that is one number, it also saves its gradients in
// x, w and b, so that the backward pass need not make the logits again.
type linearLoss struct {
	options CrossEntropyOptions // without the Mask, which is an operand
}

func (linearLoss) Name() string { return "LinearCrossEntropy" }

func (f linearLoss) EvalAll(out, in []dense.Array) error { return f.evaluate(out, dense.Array{}, in) }

func (f linearLoss) evaluate(out []dense.Array, upstream dense.Array, in []dense.Array) error {
	if in[linearX].Dtype == tensor.Float64 {
		return evaluateLinear[float64](f, out, upstream, in)
	}
	return evaluateLinear[float32](f, out, upstream, in)
}

func evaluateLinear[T array.Float](f linearLoss, out []dense.Array, upstream dense.Array, in []dense.Array) error {
	x, w, floats := in[linearX], in[linearW], dense.Floats[T]
	rows := x.Shape[:len(x.Shape)-1]
	width, classes := f.options.sidesOf(w.Shape)
	_, options := loss{options: f.options}.operands([]dense.Array{x, in[linearTargets], {}})
	dst := linearloss.Results[T]{Loss: floats(out[0]), X: floats(out[1]), W: floats(out[2]), B: floats(out[3])}
	return linearloss.CrossEntropy(dst, floats(upstream), &linearloss.Problem{
		Rows: rows.TotalSize(), Width: width, Classes: classes, X: x.Kernel(), W: w.Kernel(), B: in[linearB].Kernel(),
		Mask: in[linearMask].Broadcast(withLast(rows, classes)), Loss: options,
		Transposed: f.options.Transposed, Temperature: f.options.Temperature,
	})
}

// resized checks operands with other rows, and returns the shape of the loss.
func (f linearLoss) resized(r *graph.Resizing) tensor.Shape {
	x, w := r.In[linearX], r.In[linearW]
	rows := x[:len(x)-1]
	width, classes := f.options.sidesOf(w)
	r.Require(slices.Equal(w, r.Was[linearW]) && slices.Equal(r.In[linearB], r.Was[linearB]))
	r.Require(x[len(rows)] == width && indexes(r.In[linearTargets], rows))
	r.Broadcasts(linearMask, withLast(rows, classes))
	if f.options.Reduction != None {
		return nil
	}
	return rows
}

func (f linearLoss) Resize(r *graph.Resizing) { r.Out[0], r.Out[1] = f.resized(r), r.In[linearX] }

func (f linearLoss) Gradients(c graph.Call) []graph.Term {
	if f.options.Reduction == None || c.Eager() {
		return allGradients(c, linearGradient{f}, linearUpstream, linearTargets, c.Grad)
	}
	return c.Each(func(c graph.Call, i int) graph.Term {
		saved := c.Saved(1 + i%linearUpstream) // an operand's conversion takes its gradient
		whole := savedLinearGradient{scaling{lanes{0, len(saved.Shape)}}}
		return fromSaved(c, whole, saved.Shape, saved, c.Grad, append([]graph.Term{saved}, c.In...)...)
	})
}

// linearGradient gives the gradients in x, w and b, and makes the logits again to do so.
type linearGradient struct{ forward linearLoss }

func (linearGradient) Name() string { return "LinearCrossEntropyGradient" }

func (f linearGradient) EvalAll(out, in []dense.Array) error {
	return f.forward.evaluate(append([]dense.Array{{}}, out...), in[linearUpstream], in)
}

func (f linearGradient) Resize(r *graph.Resizing) {
	r.Require(slices.Equal(r.In[linearUpstream], f.forward.resized(r)))
	r.Out[0] = r.In[linearX]
}

func (linearGradient) Gradients(c graph.Call) []graph.Term {
	c.Failf("op.LinearCrossEntropy has no forward mode and no second derivative; for those, write it unfused, as op.CrossEntropy of the product")
	return nil
}

// savedLinearGradient scales a gradient that linearLoss saved.
type savedLinearGradient struct{ scaling }

func (savedLinearGradient) Name() string { return linearGradient{}.Name() }

func (savedLinearGradient) Gradient(c graph.Call, _ int) graph.Term {
	linearGradient{}.Gradients(c)
	return graph.Term{}
}
