package op_test

import (
	"fmt"
	"math"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/op"
)

// Scaled dot-product attention in which no token sees a later one. The mask
// and the scale are applied inside the softmax.
func Example_maskedAttention() {
	const tokens, width = 3, 2
	g := gorgonia.NewGraph()
	queries := named(g, "queries", []float32{1, 0, 0, 1, 1, 1}, tokens, width)
	keys := named(g, "keys", []float32{1, 0, 0, 1, 2, 2}, tokens, width)
	values := named(g, "values", []float32{10, 20, 30}, tokens, 1)
	causal := named(g, "causal", []bool{
		true, false, false,
		true, true, false,
		true, true, true,
	}, tokens, tokens)

	scores := gorgonia.Must(gorgonia.Mul(queries, gorgonia.Must(gorgonia.Transpose(keys))))
	weights := gorgonia.Must(op.SoftmaxOptions{Mask: causal, Temperature: math.Sqrt(width)}.Softmax(scores))
	attended := gorgonia.Must(gorgonia.Mul(weights, values))

	run(g)
	fmt.Printf("%.2f\n%.1f\n", weights.Value().Data(), attended.Value().Data())
	// Output:
	// [1.00 0.00 0.00 0.33 0.67 0.00 0.10 0.10 0.81]
	// [10.0 16.7 27.1]
}
