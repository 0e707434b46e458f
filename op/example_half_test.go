package op_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/op"
)

// The weights stay in float32, where a solver can update them, and the output
// layer runs in fp16. Loss scaling keeps its small gradients from underflowing.
func Example_mixedPrecision() {
	const scale = 1024
	must, g := gorgonia.Must, gorgonia.NewGraph()
	points := tensor.New(tensor.WithShape(3, 2), tensor.WithBacking([]float32{1, 0, 0, 1, -1, -1}))
	x := gorgonia.NodeFromAny(g, points, gorgonia.WithName("x"))
	labels := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]int{0, 1, 2})), gorgonia.WithName("labels"))
	w := gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName("w"), gorgonia.WithShape(2, 3), gorgonia.WithInit(gorgonia.Zeroes()))

	halfLoss := must(op.LinearCrossEntropy(must(op.Cast(x, op.Float16)), must(op.Cast(w, op.Float16)), nil, labels))
	loss := must(op.Cast(halfLoss, tensor.Float32))
	scaled := must(gorgonia.Mul(gorgonia.NewConstant(float32(scale), gorgonia.WithName("scale")), loss))
	if _, err := autodiff.SetGrad(scaled, w); err != nil {
		log.Fatal(err)
	}

	// This solver and Adam divide each gradient by the batch size, which here undoes the scale.
	solver := gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(1), gorgonia.WithBatchSize(scale))
	machine := gorgonia.NewTapeMachine(g)
	for range 100 {
		machine.Reset()
		if err := machine.RunAll(); err != nil {
			log.Fatal(err)
		}
		if err := solver.Step([]gorgonia.ValueGrad{w}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("loss %.3f\n", scaled.Value().Data().(float32)/scale)
	// Output: loss 0.014
}
