package op

import (
	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// A Reduction says how the losses of the lanes become the result.
type Reduction int

// The reductions.
const (
	// Mean divides the sum by the total class weight of the indices that are
	// not ignored or, for probabilities, by the number of lanes.
	Mean = Reduction(softmax.Mean)
	// Sum adds the losses.
	Sum = Reduction(softmax.Sum)
	// None returns them all, in the logits' shape without the class axis.
	None = Reduction(softmax.None)
)

func (r Reduction) check(b *graph.Builder) {
	if r != Mean && r != Sum && r != None {
		b.Failf("Reduction is %d; want op.Mean, op.Sum or op.None", r)
	}
}

// scaledMul returns scale·v·g, and for a Mean divides that by the number of lanes along axis.
func (r Reduction) scaledMul(c graph.Call, scale float64, v, g graph.Term, axis int) graph.Term {
	if r == Mean {
		return c.MeanMul(scale, v, g, axis)
	}
	return c.ScaledMul(scale, v, g)
}
