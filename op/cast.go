package op

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// The half-precision dtypes. The operators compute on them in float32 and
// round once. Gorgonia's own operators do not take them: [Cast] leads in and out.
var (
	// Float16 is the dtype of float16.Float16, from github.com/x448/float16.
	Float16 = dense.Float16
	// BFloat16 is the dtype of maxshift.BFloat16.
	BFloat16 = dense.BFloat16
)

// Cast returns x rounded to dtype, or x itself if it has that dtype already.
// Both types are among float64, float32, [Float16] and [BFloat16]. The gradient
// is cast back.
//
// A half-precision loss is computed in float32. Its Cast to float32 or float64
// is that loss before it was rounded, and takes the gradient unrounded too. So a
// sum over many rows does not overflow, and nor does the factor of loss scaling.
func Cast(x *gorgonia.Node, dtype tensor.Dtype) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.Cast"}
	t := b.Float("x", x)
	if !dense.IsFloat(dtype) {
		b.Failf("cannot cast to %v; want float64, float32, Float16 or BFloat16", dtype.Type)
	}
	y, err := b.Node(cast(b, t, dtype))
	if err == nil && y != x {
		graph.SeparateConstants(y.Graph())
	}
	return y, err
}

func cast(b *graph.Builder, x graph.Term, dtype tensor.Dtype) graph.Term {
	origin := b.Origin(x)
	if _, ok := origin.Function.(lossRounding); !ok || origin.Order != nil || dtype.Size() <= x.Dtype.Size() {
		return b.Convert(x, dtype)
	}
	b.AllowUnused(x)
	// Even float32 gets a node of its own, since LispMachine's cost must have no parent.
	return b.ApplyAs(graph.Conversion{}, graph.Spec{Dtype: dtype, Shape: x.Shape}, origin.In[0])
}

// computeDtype returns the dtype in which the operators compute on x.
func computeDtype(x graph.Term) tensor.Dtype {
	if x.Dtype == tensor.Float64 {
		return tensor.Float64
	}
	return tensor.Float32
}

// roundLoss returns loss, which has the computeDtype of x, in x's own dtype. Every
// loss ends with it, so that Cast can find the loss as it was before.
func roundLoss(b *graph.Builder, loss, x graph.Term) graph.Term {
	if loss.Dtype == x.Dtype {
		return loss
	}
	return b.ApplyAs(lossRounding{}, graph.Spec{Dtype: x.Dtype, Shape: loss.Shape}, loss)
}

type lossRounding struct{ graph.Conversion }
