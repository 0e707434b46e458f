// Classifier trains a linear classifier on three points. It is the README's first example.
package main

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/matmul"
	"github.com/maxshift-go/maxshift/op"
)

func main() {
	gorgonia.Use(matmul.BLAS{}) // fast matrix products for all of Gorgonia

	g := gorgonia.NewGraph()
	points := tensor.New(tensor.WithShape(3, 2), tensor.WithBacking([]float32{1, 0, 0, 1, -1, -1}))
	x := gorgonia.NodeFromAny(g, points, gorgonia.WithName("x"))
	labels := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]int{0, 1, 2})), gorgonia.WithName("labels"))
	w := gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName("w"), gorgonia.WithShape(2, 3), gorgonia.WithInit(gorgonia.Zeroes()))

	loss := gorgonia.Must(op.CrossEntropy(gorgonia.Must(gorgonia.Mul(x, w)), labels))
	if _, err := gorgonia.Grad(loss, w); err != nil {
		log.Fatal(err)
	}
	machine, solver := gorgonia.NewTapeMachine(g), gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(1))
	for range 100 {
		machine.Reset()
		if err := machine.RunAll(); err != nil {
			log.Fatal(err)
		}
		if err := solver.Step([]gorgonia.ValueGrad{w}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("loss %.3f\n", loss.Value().Data())
}
