package op_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/op"
)

// named returns an input that holds values. Gorgonia merges inputs that have
// one shape and no name.
func named[E float32 | float64 | int | bool](g *gorgonia.ExprGraph, name string, values []E, shape ...int) *gorgonia.Node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
}

func run(g *gorgonia.ExprGraph) {
	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		log.Panic(err)
	}
}

func Example() {
	g := gorgonia.NewGraph()
	x := gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName("x"),
		gorgonia.WithValue(tensor.New(tensor.WithShape(2, 2), tensor.WithBacking([]float32{200, 0, 1, 2}))))
	labels := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]int{0, 1})), gorgonia.WithName("labels"))
	p := gorgonia.Must(op.Softmax(x, 1)) // was gorgonia.SoftMax(x, 1)
	loss := gorgonia.Must(op.CrossEntropy(x, labels))
	if err := gorgonia.NewTapeMachine(g).RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f %.3f\n", p.Value().Data(), loss.Value().Data()) // [1.000 0.000 0.269 0.731] 0.157
	// Output: [1.000 0.000 0.269 0.731] 0.157
}

func ExampleSoftmax() {
	g := gorgonia.NewGraph()
	x := named(g, "x", []float64{0, 0, 1000, 0}, 2, 2)
	p, err := op.Softmax(x, 1)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Println(p.Value().Data())
	// Output: [0.5 0.5 1 0]
}

func ExampleCrossEntropyOptions_CrossEntropy() {
	g := gorgonia.NewGraph()
	logits := named(g, "logits", []float64{1, 2, 3, 1, 2, 3}, 2, 3)
	labels := named(g, "labels", []int{2, -100}, 2)
	loss, err := op.CrossEntropyOptions{Ignore: []int{-100}, LabelSmoothing: 0.1}.CrossEntropy(logits, labels)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Printf("%.4f\n", loss.Value().Data())
	// Output: 0.5076
}

// exp(1000) − exp(1001) overflows, but its logarithm and sign do not.
func ExampleLogSumExpOptions_Signed() {
	g := gorgonia.NewGraph()
	x, weights := named(g, "x", []float64{1000, 1001}, 2), named(g, "weights", []float64{1, -1}, 2)
	logAbs, sign, err := op.LogSumExpOptions{Weights: weights}.Signed(x)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Printf("%.4f %v\n", logAbs.Value().Data(), sign.Value().Data())
	// Output: 1000.5413 -1
}

// A float32 model runs its head in half precision.
func ExampleCast() {
	g := gorgonia.NewGraph()
	logits, labels := named(g, "logits", []float32{20, 20}, 1, 2), named(g, "labels", []int{0}, 1)
	half := gorgonia.Must(op.Cast(logits, op.Float16))
	halfLoss := gorgonia.Must(op.CrossEntropy(half, labels))
	loss := gorgonia.Must(op.Cast(halfLoss, tensor.Float32))
	grads, err := gorgonia.Grad(loss, logits)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Println(loss.Value().Data(), grads[0].Value().Data())
	// Output: 0.6931472 [-0.5 0.5]
}
