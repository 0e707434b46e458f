// Command user is the smallest program that imports op. The install script
// builds it in a module of its own.
package main

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/op"
)

func main() {
	g := gorgonia.NewGraph()
	logits := tensor.New(tensor.WithShape(2, 2), tensor.WithBacking([]float32{1000, 0, 0, 0}))
	p := gorgonia.Must(op.Softmax(gorgonia.NodeFromAny(g, logits, gorgonia.WithName("logits")), 1))
	if err := gorgonia.NewTapeMachine(g).RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.Value().Data())
}
