package op

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// maskOver returns the optional mask of x, as the bools that every kernel takes.
func maskOver(b *graph.Builder, n *gorgonia.Node, x graph.Term) graph.Term {
	if n == nil {
		return graph.Term{}
	}
	mask := b.Term("Mask", n)
	requireBroadcast(b, "Mask", mask, x)
	switch {
	case dense.IsFloat(mask.Dtype):
		return b.ApplyAs(floatMask{}, graph.Spec{Dtype: tensor.Bool, Shape: mask.Shape}, mask.Detached())
	case mask.Dtype != tensor.Bool && !dense.IsInteger(mask.Dtype):
		b.Failf("Mask has dtype %v; want bool, an integer or a float", mask.Dtype)
	}
	return b.Convert(mask, tensor.Bool)
}

// leastMaskValue tells a Mask from an additive mask. That is zero where an entry
// counts and hugely negative elsewhere, and so would mean just the opposite here.
const leastMaskValue = -1000

// floatMask takes floats to whether they are not zero.
type floatMask struct{}

func (floatMask) Name() string { return "Mask" }

func (floatMask) Eval(dst dense.Array, in []dense.Array) error {
	mask := in[0].Kernel()
	if !tile.ToBools(dst.Kernel(), mask, leastMaskValue) {
		return nil
	}
	i := 0
	for !(mask.At(i) < leastMaskValue) {
		i++
	}
	return fmt.Errorf("element %d is %v, so this looks like an additive mask, which is 0 where an entry counts; "+
		"a Mask is true or 1 there, and false or 0 elsewhere; pass an additive mask as the Bias, or add it to the logits", i, mask.At(i))
}

func (floatMask) Resize(r *graph.Resizing) { r.Out[0] = r.In[0] }

func (floatMask) Gradient(graph.Call, int) graph.Term { return graph.Term{} } // its operand is detached
