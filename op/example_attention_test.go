package op_test

import (
	"fmt"
	"log"
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/op"
)

// Three tokens, of which none sees a later one.
func ExampleAttention() {
	g := gorgonia.NewGraph()
	matrix := func(name string, width int, values ...float32) *gorgonia.Node {
		t := tensor.New(tensor.WithShape(len(values)/width, width), tensor.WithBacking(values))
		return gorgonia.NodeFromAny(g, t, gorgonia.WithName(name))
	}
	q := matrix("q", 2, 1, 0, 0, 1, 1, 1)
	k := matrix("k", 2, 1, 0, 0, 1, 2, 2)
	v := matrix("v", 1, 10, 20, 30)
	y := gorgonia.Must(op.AttentionOptions{Causal: true}.Attention(q, k, v))

	if err := gorgonia.NewTapeMachine(g).RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", y.Value().Data())
	// Output: [10.0 16.7 27.1]
}

// Two sequences have room for four keys, and hold four and two. All scores are equal,
// so each result is the mean of the last three values, or of as many as there are.
func ExampleAttention_lengthsAndWindow() {
	g := gorgonia.NewGraph()
	q := named(g, "q", make([]float32, 2), 2, 1, 1)
	k := named(g, "k", make([]float32, 8), 2, 4, 1)
	v := named(g, "v", []float32{1, 2, 3, 4, 10, 20, 0, 0}, 2, 4, 1)
	lengths := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]int{4, 2})), gorgonia.WithName("lengths"))
	y := gorgonia.Must(op.AttentionOptions{Heads: 1, Causal: true, Lengths: lengths, Window: 3}.Attention(q, k, v))

	run(g)
	fmt.Printf("%.1f\n", y.Value().Data())
	// Output: [3.0 15.0]
}

// An output layer of three classes. The last row is padding.
func ExampleLinearCrossEntropy() {
	g := gorgonia.NewGraph()
	x := named(g, "x", []float32{1, 0, 0, 1, 0, 0}, 3, 2)
	w := named(g, "w", []float32{2, 0, 0, 0, 2, 0}, 2, 3)
	targets := named(g, "targets", []int{0, 2, -1}, 3)
	loss := gorgonia.Must(op.CrossEntropyOptions{Ignore: []int{-1}}.LinearCrossEntropy(x, w, nil, targets))
	grads, err := autodiff.Grad(loss, w)
	if err != nil {
		log.Fatal(err)
	}

	run(g)
	fmt.Printf("%.4f\n%.3f\n", loss.Value().Data(), grads[0].Value().Data())
	// Output:
	// 1.2395
	// [-0.107 0.053 0.053 0.053 0.393 -0.447]
}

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

// The output layer reads the embedding table where it lies.
func ExampleLinearCrossEntropy_tiedEmbedding() {
	g := gorgonia.NewGraph()
	table := named(g, "table", []float32{2, 0, 0, 2, 0, 0}, 3, 2) // (vocabulary, D)
	tokens, next := named(g, "tokens", []int{0, 1}, 2), named(g, "next", []int{0, 2}, 2)
	x := gorgonia.Must(gorgonia.ByIndices(table, tokens, 0))
	loss := gorgonia.Must(op.CrossEntropyOptions{Transposed: true, Temperature: 2}.LinearCrossEntropy(x, table, nil, next))
	if _, err := autodiff.SetGrad(loss, table); err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Printf("%.4f\n", loss.Value().Data())
	// Output: 1.2395
}
