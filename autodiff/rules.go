package autodiff

import (
	"errors"
	"fmt"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
)

// A rule returns the gradient in operand i.
type rule func(c graph.Call, i int) graph.Term

// builtinRule returns our rule for one of Gorgonia's operators, or nil.
//
// Gorgonia's own rules will not do. Some are wrong, and some wrong when they
// are differentiated. The nodes they add overwrite memory that is still
// needed, and bring constants that merge across dtypes and set off rewrites.
func builtinRule(op gorgonia.Op) rule {
	switch graph.BuiltinName(op) {
	case "elemUnaryOp", "elemBinOp", "minBetween", "maxBetween":
		symbol, _, _ := strings.Cut(op.String(), " ")
		return pointwise{symbol}.Gradient
	case "linAlgBinOp":
		return productRule(op)
	case "sumOp":
		return sumRule(intsField(op, "along"))
	case "maxOp":
		return maxRule(intsField(op, "along"))
	case "repeatOp":
		return repeatRule(intField(op, "along"))
	case "reshapeOp":
		return reshapeRule
	case "transposeOp":
		return transposeRule(intsField(op, "pattern"))
	case "concatOp":
		return concatRule(intField(op, "axis"))
	case "sliceOp":
		return gather{sectionOf(op)}.Gradient
	case "sliceIncrOp": // the gradient of a slice, from gorgonia.Grad
		return scatter{sectionOf(op)}.Gradient
	case "byIndicesOp":
		return byIndices{axis: intField(op, "axis")}.Gradient
	case "dropoutOp":
		return dropoutRule(graph.BuiltinField(op, "probability").Float())
	}
	return nil
}

func intField(op gorgonia.Op, name string) int { return int(graph.BuiltinField(op, name).Int()) }

func intsField(op gorgonia.Op, name string) []int {
	list := graph.BuiltinField(op, name)
	ints := make([]int, list.Len())
	for i := range ints {
		ints[i] = int(list.Index(i).Int())
	}
	return ints
}

// isLayerGradient reports whether op is the gradient of one of Gorgonia's
// layers. Some claim a zero derivative, and some inherit that of their layer.
func isLayerGradient(op gorgonia.Op) bool { return strings.HasSuffix(graph.BuiltinName(op), "DiffOp") }

// dependsOn reports whether op's derivative in operand i can be other than zero.
// One that cannot say is taken to, so that differentiating it fails.
func dependsOn(op gorgonia.Op, operands, i int) bool {
	switch graph.BuiltinName(op) {
	case "sliceIncrOp":
		return i == 1 // it claims the other, which gives only a shape
	case "atOp":
		return true // it claims none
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
	if rule := builtinRule(n.Op()); rule != nil {
		return rule.apply(n, grad, wanted)
	}
	switch name := graph.BuiltinName(n.Op()); {
	case isLayerGradient(n.Op()):
		return nil, errors.New("this layer of Gorgonia's has no second derivative")
	case name == "atOp":
		return nil, errors.New("the operator At has no derivative; use Slice")
	case name == "avgPoolOp":
		return nil, errors.New("the gradient of Gorgonia's average pooling is wrong; use Reshape and Mean")
	case name == "sparsemaxOp" && intField(n.Op(), "axis") != -1 && intField(n.Op(), "axis") != n.Dims()-1:
		return nil, errors.New("along any axis but the last, Gorgonia's Sparsemax is wrong; Transpose first")
	case name == "col2imOp": // Conv2d's gradient, which inherits the rule of its own transpose
		pair := func(height, width string) tensor.Shape {
			return tensor.Shape{intField(n.Op(), height), intField(n.Op(), width)}
		}
		grad, err = gorgonia.Im2Col(grad, pair("h", "w"), pair("padH", "padW"), pair("strideH", "strideW"), pair("dilationH", "dilationW"))
		return gorgonia.Nodes{grad}, err
	}
	switch op := n.Op().(type) {
	case *graph.Operator:
		return op.Gradients(graph.Children(n), n, grad, wanted)
	case gorgonia.SDOp:
		grads, err = op.SymDiff(graph.Children(n), n, grad)
		if err == nil && len(grads) < len(wanted) {
			err = fmt.Errorf("it gave %d gradients for %d operands", len(grads), len(wanted))
		}
		return grads, err
	}
	return nil, errors.New("the operator has no symbolic derivative")
}

func (r rule) apply(n, grad *gorgonia.Node, wanted []bool) (gorgonia.Nodes, error) {
	b := new(graph.Builder)
	c := graph.Call{Builder: b, Out: b.Term("the result", n), Grad: b.Term("the gradient", grad)}
	for _, child := range graph.Children(n) {
		c.In = append(c.In, b.Term("an operand", child))
	}
	grads := make(gorgonia.Nodes, len(wanted))
	for i := range wanted {
		if wanted[i] && b.Err() == nil {
			grads[i], _ = b.Node(r(c, i))
		}
	}
	return grads, b.Err()
}

// recoverAsError, when deferred, turns one of Gorgonia's panics into an error.
func recoverAsError(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("panic in Gorgonia: %v", r)
	}
}
