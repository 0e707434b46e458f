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
func Cast(x *gorgonia.Node, dtype tensor.Dtype) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.Cast"}
	t := b.Float("x", x)
	if !dense.IsFloat(dtype) {
		b.Failf("cannot cast to %v; want float64, float32, Float16 or BFloat16", dtype.Type)
	}
	y, err := b.Node(b.Convert(t, dtype))
	if err == nil && y != x && graph.HasDtype(y.Graph(), tensor.Float32) && graph.HasDtype(y.Graph(), tensor.Float64) {
		graph.SeparateConstants(y.Graph())
	}
	return y, err
}
