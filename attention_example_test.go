package maxshift_test

import (
	"fmt"

	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift"
)

// Decoding from a cache. Each step writes one more key and value for each of two
// sequences, and asks for the attention of one new query.
func ExampleAttention() {
	const room = 4 // for the keys of each sequence
	keys := []float32{0, 0, 0, 0, 0, 0, 0, 0}
	values := []float32{0, 0, 0, 0, 100, 200, 0, 0}
	lengths := []int{0, 2} // the second sequence has a prompt
	a := maxshift.Attention[float32]{Batch: 2, Queries: 1, Keys: room, Width: 1, Lengths: lengths}

	queries, out := []float32{1, 1}, make([]float32, 2)
	for _, value := range []float32{30, 60} {
		for sequence, n := range lengths {
			keys[sequence*room+n], values[sequence*room+n] = 0, value
			lengths[sequence]++
		}
		a.Forward(out, nil, queries, keys, values)
		fmt.Printf("%v %.1f\n", lengths, out)
	}
	// Output:
	// [1 3] [30.0 110.0]
	// [2 4] [45.0 97.5]
}

// The cache is in fp16, and has room for four keys but holds two.
func ExampleAttentionHalf() {
	half := float16.Fromfloat32
	keys := []float16.Float16{half(0), half(1), 0, 0}
	values := []float16.Float16{half(10), half(20), 0, 0}
	query, out := []float32{1}, make([]float32, 1)

	a := maxshift.Attention[float32]{Queries: 1, Keys: 2, Capacity: 4, Width: 1}
	maxshift.AttentionHalf(a, out, query, keys, values)
	fmt.Printf("%.4f\n", out)
	// Output: [17.3106]
}

func ExampleAttention_Backward() {
	q, k, v := []float64{1, 1}, []float64{0, 1}, []float64{10, 20}
	a := maxshift.Attention[float64]{Queries: 2, Keys: 2, Width: 1, Mask: []bool{true, true, false, false}}

	out, stats := make([]float64, 2), make([]float64, 2*a.Queries)
	a.Forward(out, stats, q, k, v)
	d := maxshift.AttentionGradients[float64]{Q: make([]float64, 2), V: make([]float64, 2)}
	a.Backward(d, []float64{1, 1}, out, stats, q, k, v)
	fmt.Printf("%.10f\n%.10f\n%.10f\n", out, d.Q, d.V)
	// Output:
	// [17.3105857863 0.0000000000]
	// [1.9661193324 0.0000000000]
	// [0.2689414214 0.7310585786]
}
