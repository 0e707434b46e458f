package maxshift_test

import (
	"fmt"
	"math"

	"github.com/maxshift-go/maxshift"
)

func ExampleLogSumExp() {
	fmt.Println(math.Log(math.Exp(1000)+math.Exp(1000)), maxshift.LogSumExp([]float64{1000, 1000}))
	fmt.Printf("%.6g %.6g\n", math.Log(math.Exp(0)+math.Exp(-40)), maxshift.LogSumExp([]float64{0, -40}))
	// Output:
	// +Inf 1000.6931471805599
	// 0 4.24835e-18
}

func ExampleSoftmax() {
	x := []float32{1, 2, 3}
	lse := maxshift.Softmax(x, x)
	fmt.Printf("%.4f %.4f\n", x, lse)
	// Output: [0.0900 0.2447 0.6652] 3.4076
}

func ExampleSoftmaxAlong() {
	x := []float64{
		0, 0,
		1000, 0,
	}
	p := make([]float64, len(x))
	maxshift.SoftmaxAlong(p, x, maxshift.Layout{Outer: 2, N: 2, Inner: 1})
	fmt.Println("rows:   ", p)
	maxshift.SoftmaxAlong(p, x, maxshift.Layout{Outer: 1, N: 2, Inner: 2})
	fmt.Println("columns:", p)
	// Output:
	// rows:    [0.5 0.5 1 0]
	// columns: [0 0.5 1 0.5]
}

func ExampleAccumulator() {
	var total maxshift.Accumulator[float64]
	for _, shard := range [][]float64{{1, 2}, {3}} {
		var part maxshift.Accumulator[float64]
		part.AddSlice(shard)
		total.Merge(part)
	}
	fmt.Printf("%.4f\n", total.LogSumExp())
	// Output: 3.4076
}

func ExampleCrossEntropy() {
	x, l := []float64{40, 0}, maxshift.Layout{Outer: 1, N: 2, Inner: 1}
	gradient := make([]float64, 2)
	loss, err := maxshift.CrossEntropy(gradient, x, []int{0}, l)
	fmt.Printf("%.4g %.4g %v\n", loss, gradient, err) // where softmax − 1 would give 0
	_, err = maxshift.CrossEntropy(gradient, x, []int{2}, l)
	fmt.Println(err)
	// Output:
	// 4.248e-18 [-4.248e-18 4.248e-18] <nil>
	// maxshift: target 2 at position 0 is out of range for 2 classes
}
