package op

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// logits are the operands that make a function's input, which is x plus any bias,
// with any mask. The kernels form that sum a tile at a time.
type logits struct{ x, mask, bias graph.Term }

// Their order as operands.
const (
	logitsX = iota
	logitsMask
	logitsBias
)

func logitsIn(in []graph.Term) logits { return logits{in[logitsX], in[logitsMask], in[logitsBias]} }

func (l logits) operands() []graph.Term { return []graph.Term{l.x, l.mask, l.bias} }

// newLogits checks the nodes, of which only x is required.
func newLogits(b *graph.Builder, x, mask, bias *gorgonia.Node) logits {
	l := logits{x: b.Float("x", x)}
	if bias != nil {
		l.bias = b.Term("Bias", bias)
		requireDtype(b, "Bias", l.bias, l.x)
		if _, ok := dense.BroadcastShapes(l.x.Shape, l.bias.Shape); !ok {
			b.Failf("x has shape %v and Bias has shape %v, which do not broadcast", l.x.Shape, l.bias.Shape)
			return logits{}
		}
	}
	l.mask = maskOver(b, mask, l.sum())
	return l
}

// sum describes x + bias.
func (l logits) sum() graph.Term {
	shape, _ := dense.BroadcastShapes(l.x.Shape, l.bias.Shape)
	return graph.Term{Dtype: l.x.Dtype, Shape: shape}
}

// withSumStored returns l without a bias, for the kernels that take none.
func (l logits) withSumStored(b *graph.Builder) logits {
	if !l.bias.Present() {
		return l
	}
	return logits{x: b.Add(l.x, l.bias), mask: l.mask}
}

func (l logits) permute(b *graph.Builder, order []int) logits {
	return logits{b.Permute(l.x, order), b.Permute(l.mask, order), b.Permute(l.bias, order)}
}

// gradientSpec describes the gradient in the sum. If that is to be added up for an
// operand, half precision waits until then to be rounded.
func (l logits) gradientSpec(operand graph.Term) graph.Spec {
	if sum := l.sum(); sum.Shape.TotalSize() != operand.Shape.TotalSize() {
		return savedLike(sum)
	}
	return l.sum().Spec()
}

// resizeLogits checks the logits, which are the first operands, and returns
// the shape of their sum as it was built and as it is now.
func resizeLogits(r *graph.Resizing) (was, now tensor.Shape) {
	was, _ = dense.BroadcastShapes(r.Was[logitsX], r.Was[logitsBias])
	now = r.Joint(logitsX, logitsBias)
	r.Broadcasts(logitsMask, now)
	return was, now
}

// biasedInput is input for the logits, as operands.
func (l lanes) biasedInput(in []dense.Array) array.Input {
	x, mask, bias := in[logitsX], in[logitsMask], in[logitsBias]
	if !bias.Present() {
		return l.input(x, mask)
	}
	shape, _ := dense.BroadcastShapes(x.Shape, bias.Shape)
	return array.Input{
		X: x.Kernel(), XStrides: x.Broadcast(shape).Strides, Bias: bias.Broadcast(shape),
		Layout: l.layout(shape), Mask: mask.Broadcast(shape),
	}
}

// gradientIn returns the gradient in x or the bias, from that in their sum.
func gradientIn(c graph.Call, operand, inSum graph.Term) graph.Term {
	if inSum.Shape.TotalSize() == operand.Shape.TotalSize() {
		return c.Reshape(inSum, operand.Shape)
	}
	return c.Apply(vectorSum{}, operand.Shape, inSum)
}

// vectorSum is a faster graph.Sum, whose last bits depend on the processor.
type vectorSum struct{ graph.Sum }

func (vectorSum) Eval(dst dense.Array, in []dense.Array) error {
	tile.SumTo(dst.Broadcast(in[0].Shape), in[0].Kernel())
	return nil
}
