package op_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/op"
)

// The forward algorithm of a linear-chain conditional random field. The gradient
// of log Z in an emission is the probability of that tag at that step.
func Example_conditionalRandomField() {
	const batch, tags = 2, 2
	must, g := gorgonia.Must, gorgonia.NewGraph()
	input := func(name string, rows int, values ...float32) *gorgonia.Node {
		t := tensor.New(tensor.WithShape(rows, tags), tensor.WithBacking(values))
		return gorgonia.NodeFromAny(g, t, gorgonia.WithName(name))
	}
	transitions := input("transitions", tags, 1, 0, -1, 1) // (from, to)
	emissions := []*gorgonia.Node{input("step 0", batch, 2, 0, 0, 1), input("step 1", batch, 0, 1, 0, 2), input("step 2", batch, 1, 1, 3, 0)}

	alpha := emissions[0] // (batch, tags)
	for _, emission := range emissions[1:] {
		from := must(gorgonia.Reshape(alpha, tensor.Shape{batch, tags, 1}))
		arriving := must(op.LogSumExpOptions{Bias: transitions}.LogSumExp(from, 1))
		alpha = must(gorgonia.Add(arriving, emission))
	}
	logZ := must(op.LogSumExp(alpha, 1))
	marginals, err := autodiff.Grad(must(gorgonia.Sum(logZ)), emissions[1])
	if err != nil {
		log.Fatal(err)
	}

	var z gorgonia.Value
	gorgonia.Read(logZ, &z)
	if err := gorgonia.NewTapeMachine(g).RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f %.3f\n", z.Data(), marginals[0].Value().Data())
	// Output: [6.080 6.725] [0.473 0.527 0.248 0.752]
}

// A matrix product of numbers that are too small to hold, from their logarithms.
func ExampleLogSumExpOptions_LogSumExp() {
	g := gorgonia.NewGraph()
	a := named(g, "a", []float64{-1000, -1000, -1000, -2000}, 2, 2, 1) // (I, K, 1)
	b := named(g, "b", []float64{0, -5, 0, -5}, 1, 2, 2)               // (1, K, J)
	product := gorgonia.Must(op.LogSumExpOptions{Bias: b}.LogSumExp(a, 1))
	run(g)
	fmt.Printf("%v %.2f\n", product.Shape(), product.Value().Data())
	// Output: (2, 2) [-999.31 -1004.31 -1000.00 -1005.00]
}
