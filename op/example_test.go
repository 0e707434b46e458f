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

func ExampleLogSoftmax() {
	g := gorgonia.NewGraph()
	logP := gorgonia.Must(op.LogSoftmax(named(g, "x", []float32{200, 0}, 2)))
	run(g)
	fmt.Println(logP.Value().Data().([]float32)[1]) // where the softmax has rounded to 0
	// Output: -200
}

func ExampleLog() {
	g := gorgonia.NewGraph()
	p := gorgonia.Must(op.Softmax(named(g, "x", []float32{200, 0}, 2)))
	logP := gorgonia.Must(op.Log(p))
	run(g)
	fmt.Println(p.Value().Data().([]float32)[1], logP.Value().Data().([]float32)[1])
	// Output: 0 -200
}

func ExampleLogSumExp() {
	g := gorgonia.NewGraph()
	rows := gorgonia.Must(op.LogSumExp(named(g, "x", []float64{1, 2, 3, 1000, 1000, 0}, 2, 3), 1))
	run(g)
	fmt.Printf("%.4f\n", rows.Value().Data())
	// Output: [3.4076 1000.6931]
}

func ExampleLogAddExp() {
	g := gorgonia.NewGraph()
	sum := gorgonia.Must(op.LogAddExp(named(g, "x", []float64{0, 1000}, 2), named(g, "y", []float64{0}, 1)))
	run(g)
	fmt.Printf("%.4f\n", sum.Value().Data())
	// Output: [0.6931 1000.0000]
}

func ExampleLogCumSumExp() {
	g := gorgonia.NewGraph()
	sums := gorgonia.Must(op.LogCumSumExp(named(g, "x", []float64{0, 0, 1000}, 3)))
	run(g)
	fmt.Printf("%.4f\n", sums.Value().Data())
	// Output: [0.0000 0.6931 1000.0000]
}

func ExampleCrossEntropy() {
	g := gorgonia.NewGraph()
	logits := named(g, "logits", []float32{200, 0, 1, 2}, 2, 2)
	labels := named(g, "labels", []int{0, 1}, 2)
	loss := gorgonia.Must(op.CrossEntropy(logits, labels))
	p := gorgonia.Must(op.Softmax(logits))
	run(g)
	fmt.Printf("%.3f %.3f\n", loss.Value().Data(), p.Value().Data())
	// Output: 0.157 [1.000 0.000 0.269 0.731]
}

// A divergence far below float32's rounding error still has its digits.
func ExampleKL() {
	g := gorgonia.NewGraph()
	student, teacher := named(g, "student", []float32{0x1p-12, 0}, 2), named(g, "teacher", []float32{0, 0}, 2)
	kl := gorgonia.Must(op.KL(student, teacher))
	run(g)
	fmt.Printf("%.4g\n", kl.Value().Data())
	// Output: 7.451e-09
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
