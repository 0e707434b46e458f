package exact_test

import (
	"fmt"
	"math"

	"github.com/maxshift-go/maxshift/exact"
)

func ExampleSoftmax() {
	x := []float32{0, 1, 2}
	p := make([]float32, len(x))
	exact.Softmax(p, x)
	fmt.Println(p)

	pad := float32(math.Inf(-1))
	batch := []float32{5, 6, 7, 8, pad, 0, 1, 2}
	exact.SoftmaxAlong(batch, batch, exact.Layout{Outer: 2, N: 4, Inner: 1})
	fmt.Println(batch[5:])
	// Output:
	// [0.09003057 0.24472848 0.66524094]
	// [0.09003057 0.24472848 0.66524094]
}
