package autodiff_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/op"
)

func named[E float64 | int](g *gorgonia.ExprGraph, name string, values []E, shape ...int) *gorgonia.Node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
}

func run(g *gorgonia.ExprGraph) {
	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		log.Panic(err)
	}
}

func ExampleCheck() {
	g := gorgonia.NewGraph()
	x := named(g, "x", []float64{1, 2, 3, -1, 0, 4}, 2, 3)
	y := gorgonia.Must(op.LogSoftmax(gorgonia.Must(gorgonia.Tanh(x))))
	report, err := autodiff.CheckOptions{SecondOrder: true}.Check(y, x)
	if err != nil {
		log.Fatal(err) // it names the worst element
	}
	fmt.Println(report.Checked, "elements agree")
	// Output: 18 elements agree
}

func ExampleHVP() {
	g := gorgonia.NewGraph()
	x, v := named(g, "x", []float64{0.5, 0.5}, 1, 2), named(g, "v", []float64{1, 0}, 1, 2)
	loss := gorgonia.Must(op.CrossEntropy(x, named(g, "labels", []int{0}, 1)))
	product, err := autodiff.HVP(loss, x, v)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Println(product.Value().Data())
	// Output: [0.25 -0.25]
}

// A gradient penalty: the cost includes how fast the loss changes with the input.
func ExampleSetGrad() {
	must := gorgonia.Must
	g := gorgonia.NewGraph()
	x, w := named(g, "x", []float64{0}, 1, 1), named(g, "w", []float64{1, -1}, 1, 2)
	labels := named(g, "labels", []int{0}, 1)

	loss := must(op.CrossEntropy(must(gorgonia.Mul(x, w)), labels))
	slopes, err := autodiff.Grad(loss, x)
	if err != nil {
		log.Fatal(err)
	}
	penalty := must(gorgonia.Sum(must(gorgonia.Square(slopes[0]))))
	if _, err := autodiff.SetGrad(must(gorgonia.Add(loss, penalty)), w); err != nil {
		log.Fatal(err)
	}

	run(g)
	if err := gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(0.1)).Step([]gorgonia.ValueGrad{w}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(w.Value().Data())
	// Output: [0.9 -0.9]
}
