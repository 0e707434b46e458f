package autodiff

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
)

// Gorgonia's gradient operators were not written to be differentiated, and
// these misreport what they depend on. Their types are not exported.
const (
	sliceGradient     = "gorgonia.sliceIncrOp"
	batchNormGradient = "*gorgonia.batchnormDiffOp"
	groupNormGradient = "*gorgonia.groupNormDiffOp"
)

func typeName(op gorgonia.Op) string { return fmt.Sprintf("%T", op) }

// dependsOn reports whether op's derivative in operand i can be other than zero.
// One that cannot say is taken to, so that differentiating it fails.
func dependsOn(op gorgonia.Op, operands, i int) bool {
	switch typeName(op) {
	case sliceGradient:
		return i == 1 // the other gives only a shape
	case batchNormGradient, groupNormGradient:
		return true
	}
	symbolic, ok := op.(gorgonia.SDOp)
	if !ok {
		return true
	}
	differentiable := symbolic.DiffWRT(operands)
	return i >= len(differentiable) || differentiable[i]
}

// childGradients returns at least the wanted ones of the gradients in n's children.
func childGradients(n, grad *gorgonia.Node, wanted []bool) (grads gorgonia.Nodes, err error) {
	defer catch(&err)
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

// catch, when deferred, turns one of Gorgonia's panics into an error.
func catch(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("panic in Gorgonia: %v", r)
	}
}
