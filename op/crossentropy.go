package op

import (
	"math"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// CrossEntropy returns the mean over lanes of −Σ targets·LogSoftmax(logits),
// with the classes along one axis, by default the last.
//
// The targets are class indices, of any integer dtype and the logits' shape
// without the class axis or with it at length one, or probabilities, of the
// logits' dtype and shape. Probabilities have a gradient. An index out of range
// is an error from the machine's run.
//
// Special cases are:
//
//	a class of probability 0 adds nothing, even where its logit is −Inf
//	a mean over no lanes is 0, with a zero gradient
func CrossEntropy(logits, targets *gorgonia.Node, axis ...int) (*gorgonia.Node, error) {
	return CrossEntropyOptions{}.CrossEntropy(logits, targets, axis...)
}

// CrossEntropyOptions are the options of [CrossEntropy]. Those that PyTorch
// has mean what they do there.
type CrossEntropyOptions struct {
	// Mask is true or non-zero where a class counts, and broadcasts to the shape
	// of the logits. Any other logit is taken as −Inf, whatever it holds, has a
	// zero gradient, and gets no share of the smoothing. A target on such a
	// class makes the loss +Inf.
	Mask *gorgonia.Node

	// ClassWeights has a finite weight, zero or more, for each class.
	ClassWeights []float64

	// Ignore lists the class indices whose lanes do not count. They need not
	// be in range.
	Ignore []int

	// LabelSmoothing, from 0 to 1, is the share of each target that is spread
	// evenly over the classes that are not masked.
	LabelSmoothing float64

	// Reduction is Mean unless set.
	Reduction Reduction

	// Exact makes the loss and its derivatives the same bits on every processor
	// and on any number of threads, and a lane's own the same in any batch.
	Exact bool

	// Temperature divides the logits. It is positive and finite; zero means 1.
	Temperature float64

	// Transposed is for [LinearCrossEntropy] alone. It says that w is (classes, D),
	// as an embedding table is. Its gradient then has that shape too.
	Transposed bool
}

// CrossEntropy is [CrossEntropy] with options.
func (o CrossEntropyOptions) CrossEntropy(logits, targets *gorgonia.Node, axis ...int) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.CrossEntropy"}
	x, t := b.Float("logits", logits), b.Term("targets", targets)
	a := chooseAxis(b, x.Shape, axis)
	if b.Err() != nil {
		return nil, b.Err()
	}
	o.check(b, x.Shape[a.first])
	if o.Transposed {
		b.Failf("Transposed is set, but only op.LinearCrossEntropy has weights to transpose")
	}
	perLane := a.reduced(x.Shape, false)
	switch {
	case dense.IsInteger(t.Dtype) && (slices.Equal(t.Shape, perLane) || slices.Equal(t.Shape, a.reduced(x.Shape, true))):
		t = b.Convert(t, tensor.Int)
	case t.Dtype != x.Dtype || !slices.Equal(t.Shape, x.Shape):
		b.Failf("targets are %v of shape %v; for logits of shape %v want integer indices of shape %v or %v probabilities of shape %v%s",
			t.Dtype, t.Shape, x.Shape, perLane, x.Dtype, x.Shape, t.DtypeHint())
	case len(o.Ignore) > 0:
		b.Failf("Ignore is %v, but the targets are probabilities, not class indices", o.Ignore)
	}
	var shape tensor.Shape
	if o.Reduction == None {
		shape = perLane
	}
	mask := maskOver(b, o.Mask, x)
	return b.Node(crossEntropy{loss{a.lanes, o.hashable()}}.of(b, shape, x, t, mask))
}

// hashable returns o without its node, and with slices that are the graph's own
// and nil when empty.
func (o CrossEntropyOptions) hashable() CrossEntropyOptions {
	if o.Mask = nil; o.Temperature == 1 {
		o.Temperature = 0
	}
	o.ClassWeights = append([]float64(nil), o.ClassWeights...)
	o.Ignore = slices.Sorted(slices.Values(o.Ignore))
	return o
}

func (o CrossEntropyOptions) check(b *graph.Builder, classes int) {
	if n := len(o.ClassWeights); n != 0 && n != classes {
		b.Failf("ClassWeights has %d weights for %d classes", n, classes)
	}
	for class, w := range o.ClassWeights {
		if !(w >= 0) || math.IsInf(w, 1) {
			b.Failf("ClassWeights[%d] is %v; want a finite number, zero or more", class, w)
		}
	}
	if !(o.LabelSmoothing >= 0 && o.LabelSmoothing <= 1) {
		b.Failf("LabelSmoothing is %v; want 0 to 1", o.LabelSmoothing)
	}
	o.Reduction.check(b)
	checkTemperature(b, o.Temperature)
}
