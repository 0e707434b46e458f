package matmul_test

import (
	"fmt"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/matmul"
)

// One line at the start of a program speeds up Mul, BatchedMatMul, Conv2d and their gradients.
func ExampleBLAS() {
	gorgonia.Use(matmul.BLAS{})

	g := gorgonia.NewGraph()
	x := gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName("x"), gorgonia.WithShape(64, 300), gorgonia.WithInit(gorgonia.Ones()))
	w := gorgonia.NewMatrix(g, tensor.Float32, gorgonia.WithName("w"), gorgonia.WithShape(300, 200), gorgonia.WithInit(gorgonia.Ones()))
	y := gorgonia.Must(gorgonia.Mul(x, w))
	if err := gorgonia.NewTapeMachine(g).RunAll(); err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(y.Shape(), y.Value().Data().([]float32)[0])
	// Output: (64, 200) 300
}

// Gonum's matrices have a setting of their own.
func ExampleBLAS_gonum() {
	blas64.Use(matmul.BLAS{})

	a := mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6})
	var product mat.Dense
	product.Mul(a, mat.NewDense(3, 2, []float64{1, 0, 0, 1, 1, 1}))
	fmt.Println(mat.Formatted(&product))
	// Output:
	// ⎡ 4   5⎤
	// ⎣10  11⎦
}
