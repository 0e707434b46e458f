package maxshift_test

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/x448/float16"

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

func ExampleLogSoftmax() {
	x := []float32{17, 0}
	maxshift.LogSoftmax(x, x)
	fmt.Printf("%.4g\n", x) // the first is not 0, although its softmax rounds to 1
	// Output: [-4.14e-08 -17]
}

// Sampling a token at a temperature, from those that a grammar allows.
func ExampleSoftmaxOptions() {
	logits := []float32{1, 9, 2, 3}
	p := make([]float32, len(logits))
	maxshift.SoftmaxOptions[float32]{Temperature: 0.5, Mask: []bool{true, false, true, true}}.Softmax(p, logits)

	// If rounding leaves some of u over, the last token that is possible takes it.
	token, u := 0, rand.New(rand.NewPCG(1, 2)).Float64()
	for i := 0; i < len(p) && u >= 0; i++ {
		if p[i] > 0 {
			token, u = i, u-float64(p[i])
		}
	}
	fmt.Printf("%.3f gives token %d\n", p, token)
	// Output: [0.016 0.000 0.117 0.867] gives token 3
}

func ExampleSoftmaxHalf() {
	x := []float16.Float16{float16.Fromfloat32(20), float16.Fromfloat32(21)} // whose exponentials overflow fp16
	maxshift.SoftmaxHalf(x, x, maxshift.Layout{Outer: 1, N: 2, Inner: 1})
	fmt.Printf("%.3f %.3f\n", x[0].Float32(), x[1].Float32())
	// Output: 0.269 0.731
}

func ExampleSoftmaxBackward() {
	p, upstream := []float64{0.5, 0.5}, []float64{1, 0}
	gradient := make([]float64, 2)
	maxshift.SoftmaxBackward(gradient, p, upstream, maxshift.Layout{Outer: 1, N: 2, Inner: 1})
	fmt.Println(gradient)
	// Output: [0.25 -0.25]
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
