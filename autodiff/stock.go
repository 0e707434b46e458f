package autodiff

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
)

// Gorgonia's gradients were not written to be differentiated, and these
// operators in them go wrong when they are. Their types are not exported.
const (
	// Slice's gradient denies that it depends on the upstream gradient.
	sliceGradient = "gorgonia.sliceIncrOp"
	// Conv2d's gradient inherits the derivative of its own transpose.
	col2im = "gorgonia.col2imOp"
	// The outer product's gradient multiplies by the wrong operand.
	linearAlgebra, outerProduct = "gorgonia.linAlgBinOp", "a ⊗ b"
	// Reshape's gradient in a scalar is a tensor, which scalar operators refuse.
	reshape = "gorgonia.reshapeOp"
)

func typeName(op gorgonia.Op) string { return fmt.Sprintf("%T", op) }

// isLayerGradient reports whether op is the gradient of one of Gorgonia's
// layers. Some claim a zero derivative, and some inherit that of their layer.
func isLayerGradient(op gorgonia.Op) bool {
	name := strings.TrimPrefix(typeName(op), "*")
	return strings.HasPrefix(name, "gorgonia.") && strings.HasSuffix(name, "DiffOp")
}

// dependsOn reports whether op's derivative in operand i can be other than zero.
// One that cannot say is taken to, so that differentiating it fails.
func dependsOn(op gorgonia.Op, operands, i int) bool {
	if typeName(op) == sliceGradient {
		return i == 1 // the other gives only a shape
	}
	symbolic, ok := op.(gorgonia.SDOp)
	if !ok || isLayerGradient(op) {
		return true
	}
	differentiable := symbolic.DiffWRT(operands)
	return i >= len(differentiable) || differentiable[i]
}

// childGradients returns at least the wanted ones of the gradients in n's children.
func childGradients(n, grad *gorgonia.Node, wanted []bool) (grads gorgonia.Nodes, err error) {
	switch name := typeName(n.Op()); {
	case isLayerGradient(n.Op()):
		return nil, errors.New("this layer of Gorgonia's has no second derivative")
	case name == linearAlgebra && n.Op().String() == outerProduct:
		return outerGradients(children(n), grad)
	case name == col2im:
		pair := func(height, width string) tensor.Shape {
			op := reflect.ValueOf(n.Op()) // nothing else tells the dilation
			return tensor.Shape{int(op.FieldByName(height).Int()), int(op.FieldByName(width).Int())}
		}
		grad, err = gorgonia.Im2Col(grad, pair("h", "w"), pair("padH", "padW"), pair("strideH", "strideW"), pair("dilationH", "dilationW"))
		return gorgonia.Nodes{grad}, err
	case name == reshape:
		b := new(graph.Builder)
		grad, err = b.Node(b.Reshape(b.Term("the gradient", grad), children(n)[0].Shape()))
		return gorgonia.Nodes{grad}, err
	}
	switch op := n.Op().(type) {
	case *graph.Operator:
		return op.Gradients(children(n), n, grad, wanted)
	case gorgonia.SDOp:
		grads, err = op.SymDiff(children(n), n, grad)
		if err == nil && len(grads) < len(wanted) {
			err = fmt.Errorf("it gave %d gradients for %d operands", len(grads), len(wanted))
		}
		return grads, err
	}
	return nil, errors.New("the operator has no symbolic derivative")
}

func outerGradients(operands gorgonia.Nodes, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	b := new(graph.Builder)
	x, y := b.Term("a", operands[0]), b.Term("b", operands[1])
	m, n := x.Shape.TotalSize(), y.Shape.TotalSize()
	g := b.Reshape(b.Term("the gradient", grad), tensor.Shape{m, n})
	column, row := b.Reshape(x, tensor.Shape{m, 1}), b.Reshape(y, tensor.Shape{n})
	dx, _ := b.Node(b.SumTo(b.Mul(g, row), column.Shape))
	dy, err := b.Node(b.SumTo(b.Mul(g, column), row.Shape))
	return gorgonia.Nodes{dx, dy}, err
}

// catch, when deferred, turns one of Gorgonia's panics into an error.
func catch(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("panic in Gorgonia: %v", r)
	}
}
