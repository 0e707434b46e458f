package autodiff_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/op"
)

// named returns an input that holds values.
func named[E float64 | int](g *gorgonia.ExprGraph, name string, values []E, shape ...int) *gorgonia.Node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
}

// run runs g on a TapeMachine.
func run(g *gorgonia.ExprGraph) {
	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		log.Panic(err)
	}
}

func ExampleCheck() {
	g := gorgonia.NewGraph()
	x := gorgonia.NewVector(g, tensor.Float64, gorgonia.WithName("x"),
		gorgonia.WithValue(tensor.New(tensor.WithBacking([]float64{1, 2, 4}))))

	y := gorgonia.Must(op.LogSoftmax(gorgonia.Must(gorgonia.Tanh(x))))
	report, err := autodiff.Check(y, x)
	fmt.Println(report.Checked, "elements checked, error:", err)

	y = gorgonia.Must(op.LogSoftmax(gorgonia.Must(gorgonia.Log2(x))))
	_, err = autodiff.Check(y, x)
	fmt.Println(err)
	// Output:
	// 3 elements checked, error: <nil>
	// autodiff.Check: wrong gradient: order 1, x[0]: analytic 0.35874278, numeric 0.74667609, error 0.52 (the worst of 3); autodiff.SetGrad gives the right one
}

func ExampleJVP() {
	g := gorgonia.NewGraph()
	x, v := named(g, "x", []float64{0, 0}, 2), named(g, "v", []float64{1, 0}, 2)
	product, err := autodiff.JVP(gorgonia.Must(op.Softmax(x)), x, v)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Println(product.Value().Data())
	// Output: [0.25 -0.25]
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

func ExampleGrad() {
	g := gorgonia.NewGraph()
	x := named(g, "x", []float64{0, 0}, 2)
	grads, err := autodiff.Grad(gorgonia.Must(op.LogSumExp(x)), x)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Println(grads[0].Value().Data())
	// Output: [0.5 0.5]
}

// With a one-hot u, the product is a row of the Jacobian.
func ExampleVJP() {
	g := gorgonia.NewGraph()
	x, u := named(g, "x", []float64{0, 0}, 2), named(g, "u", []float64{1, 0}, 2)
	rows, err := autodiff.VJP(gorgonia.Must(op.Softmax(x)), u, x)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Println(rows[0].Value().Data())
	// Output: [0.25 -0.25]
}
