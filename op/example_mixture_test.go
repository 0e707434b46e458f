package op_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/op"
)

// A mixture of two Gaussians of unit variance, fitted by gradient descent. At
// the start every density underflows to zero, which in logarithms does no harm.
func Example_gaussianMixture() {
	must := gorgonia.Must
	g := gorgonia.NewGraph()
	points := named(g, "points", []float64{-51, -50, -49, -50.5, -49.5, -50, 59, 61}, 8, 1)
	means := named(g, "means", []float64{-1, 1}, 1, 2)
	shares := named(g, "shares", []float64{0, 0}, 1, 2) // as logits

	distances := must(gorgonia.BroadcastSub(points, means, []byte{1}, []byte{0}))
	logDensities := must(gorgonia.Mul(must(gorgonia.Square(distances)), gorgonia.NewConstant(-0.5)))
	weights := must(op.Softmax(shares))
	logLikelihoods := must(op.LogSumExpOptions{Bias: must(op.Log(weights))}.LogSumExp(logDensities, 1))
	loss := must(gorgonia.Neg(must(gorgonia.Mean(logLikelihoods))))
	if _, err := gorgonia.Grad(loss, means, shares); err != nil {
		log.Fatal(err)
	}

	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	solver := gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(1))
	for range 100 {
		machine.Reset()
		if err := machine.RunAll(); err != nil {
			log.Panic(err)
		}
		if err := solver.Step([]gorgonia.ValueGrad{means, shares}); err != nil {
			log.Panic(err)
		}
	}
	fmt.Printf("means %.2f, weights %.2f\n", means.Value().Data(), weights.Value().Data())
	// Output: means [-50.00 60.00], weights [0.75 0.25]
}
