package op_test

import (
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

func TestBadOperands(t *testing.T) {
	g := graphtest.New()
	x, labels := g.Normal(2, 3), input(g, []int{0, 1}, 2)
	var read gorgonia.Value
	bad := map[string]node{
		"is nil":                   nil,
		"has dtype int":            input(g, make([]int, 6), 2, 3),
		"has no shape":             gorgonia.NewMatrix(g.ExprGraph, tensor.Float64, gorgonia.WithName("shapeless")),
		"which no tensor can have": gorgonia.NewMatrix(g.ExprGraph, tensor.Float64, gorgonia.WithName("huge"), gorgonia.WithShape(math.MaxInt/2, 3)),
		"is a statement":           gorgonia.Read(x, &read),
	}
	for name, f := range map[string]func(node) (node, error){
		"op.Softmax: x":           func(x node) (node, error) { return op.Softmax(x) },
		"op.LogSoftmax: x":        func(x node) (node, error) { return op.LogSoftmax(x, 0) },
		"op.LogSumExp: x":         func(x node) (node, error) { return op.LogSumExp(x) },
		"op.LogCumSumExp: x":      func(x node) (node, error) { return op.LogCumSumExp(x) },
		"op.LogAddExp: x":         func(n node) (node, error) { return op.LogAddExp(n, x) },
		"op.LogAddExp: y":         func(n node) (node, error) { return op.LogAddExp(x, n) },
		"op.Cast: x":              func(x node) (node, error) { return op.Cast(x, op.Float16) },
		"op.CrossEntropy: logits": func(x node) (node, error) { return op.CrossEntropy(x, labels) },
		"Signed: x": func(x node) (node, error) {
			y, _, err := op.LogSumExpOptions{}.Signed(x)
			return y, err
		},
	} {
		for want, n := range bad {
			y, err := f(n)
			wantError(t, err, name)
			wantError(t, err, want)
			if y != nil {
				t.Errorf("%s: got a node as well as %v", name, err)
			}
		}
	}
}

func TestBadArguments(t *testing.T) {
	g := graphtest.New()
	x, labels := g.Normal(2, 3), input(g, []int{0, 1}, 2)
	narrow, complexMask := input(g, make([]float32, 6), 2, 3), input(g, make([]complex128, 3), 3)
	scalar, two, wide := g.Normal(), g.Normal(2), g.Normal(4, 2, 3)
	loss := func(o op.CrossEntropyOptions) error { return errOf(o.CrossEntropy(x, labels)) }
	nodes := len(g.AllNodes())
	_, _, signedErr := op.LogSumExpOptions{Exact: true}.Signed(x)
	for want, err := range map[string]error{
		"axis 2 is out of range for shape (2, 3)":        errOf(op.Softmax(x, 2)),
		"axis -3 is out of range for shape (2, 3)":       errOf(op.LogSumExp(x, 0, -3)),
		"axis -1 is out of range for shape ()":           errOf(op.LogSoftmax(scalar)),
		"op.CrossEntropy: axis 5":                        errOf(op.CrossEntropy(x, labels, 5)),
		"axes [1 -1] name axis 1 of shape (2, 3) twice":  errOf(op.Softmax(x, 1, -1)),
		"op.CrossEntropy: got axes [0 1]":                errOf(op.CrossEntropy(x, labels, 0, 1)),
		"op.LogCumSumExp: got axes [0 1]":                errOf(op.LogCumSumExp(x, 0, 1)),
		"Temperature is -1":                              errOf(op.SoftmaxOptions{Temperature: -1}.Softmax(x)),
		"op.CrossEntropy: Temperature is -2":             loss(op.CrossEntropyOptions{Temperature: -2}),
		"op.KL: Temperature is -2":                       errOf(op.KLOptions{Temperature: -2}.KL(x, x)),
		"op.KL: Reduction is 9":                          errOf(op.KLOptions{Reduction: 9}.KL(x, x)),
		"targetLogits have shape (4, 2, 3); want (2, 3)": errOf(op.KL(x, wide)),
		"targetLogits has dtype float32; want float64":   errOf(op.KL(x, narrow)),
		"Bias has dtype float32; want float64":           errOf(op.SoftmaxOptions{Bias: narrow}.Softmax(x)),
		"Bias has shape (2), which do not broadcast":     errOf(op.LogSumExpOptions{Bias: two}.LogSumExp(x)),
		"only op.LinearCrossEntropy has weights":         loss(op.CrossEntropyOptions{Transposed: true}),
		"(classes, D), as Transposed is set":             errOf(op.CrossEntropyOptions{Transposed: true}.LinearCrossEntropy(two, x, nil, labels)),
		"Temperature is NaN":                             errOf(op.SoftmaxOptions{Temperature: nan}.Softmax(x)),
		"Temperature is +Inf":                            errOf(op.SoftmaxOptions{Temperature: inf}.LogSoftmax(x)),
		"Mask has shape (2), which does not broadcast":   errOf(op.SoftmaxOptions{Mask: labels}.Softmax(x)),
		"Mask has shape (4, 2, 3)":                       errOf(op.LogSumExpOptions{Mask: wide}.LogSumExp(x)),
		"Mask has dtype complex128":                      errOf(op.SoftmaxOptions{Mask: complexMask}.Softmax(x)),
		"belongs to another graph":                       errOf(op.SoftmaxOptions{Mask: graphtest.New().Normal(3)}.Softmax(x)),
		"Weights has dtype float32; want float64":        errOf(op.LogSumExpOptions{Weights: narrow}.LogSumExp(x)),
		"Weights has shape (2), which does not":          errOf(op.LogSumExpOptions{Weights: two}.LogSumExp(x)),
		"shapes (2, 3) and (2) do not broadcast":         errOf(op.LogAddExp(x, two)),
		"y has dtype float32; want float64":              errOf(op.LogAddExp(x, narrow)),
		"cannot cast to int":                             errOf(op.Cast(x, tensor.Int)),
		"cannot cast to <nil>":                           errOf(op.Cast(x, tensor.Dtype{})),
		"Exact cannot be combined with Weights":          errOf(op.LogSumExpOptions{Weights: x, Exact: true}.LogSumExp(x)),
		"Signed: Exact cannot be combined":               signedErr,
		"op.CrossEntropy: Mask has shape (2)":            loss(op.CrossEntropyOptions{Mask: two}),
		"targets is nil":                                 errOf(op.CrossEntropy(x, nil)),
		"targets are float64 of shape (2); for logits":   errOf(op.CrossEntropy(x, two)),
		"targets are float32 of shape (2, 3)":            errOf(op.CrossEntropy(x, narrow)),
		"want integer indices of shape (3)":              errOf(op.CrossEntropy(x, labels, 0)),
		"but the targets are probabilities":              errOf(op.CrossEntropyOptions{Ignore: []int{0}}.CrossEntropy(x, x)),
		"ClassWeights has 2 weights for 3 classes":       loss(op.CrossEntropyOptions{ClassWeights: floats{1, 1}}),
		"ClassWeights[1] is -2":                          loss(op.CrossEntropyOptions{ClassWeights: floats{1, -2, 1}}),
		"ClassWeights[2] is NaN":                         loss(op.CrossEntropyOptions{ClassWeights: floats{1, 1, nan}}),
		"ClassWeights[0] is +Inf":                        loss(op.CrossEntropyOptions{ClassWeights: floats{inf, 1, 1}}),
		"LabelSmoothing is 1.5":                          loss(op.CrossEntropyOptions{LabelSmoothing: 1.5}),
		"LabelSmoothing is NaN":                          loss(op.CrossEntropyOptions{LabelSmoothing: nan}),
		"Reduction is 3":                                 loss(op.CrossEntropyOptions{Reduction: 3}),
		"op.Softmax: the operands are constants in no g": errOf(op.Softmax(gorgonia.NewConstant(f64(1, 2)))),
	} {
		wantError(t, err, want)
	}
	if added := g.AllNodes()[nodes:]; len(added) > 0 {
		t.Errorf("failed calls left %v in the graph", added)
	}
}

func TestTargetOutOfRange(t *testing.T) {
	for want, targets := range map[string]gorgonia.Value{
		"37":  graphtest.Tensor([]int{0, 37}, 2),
		"-41": graphtest.Tensor([]int8{-41, 0}, 2),
		// This would wrap round to the ignored −1.
		"18446744073709551615": graphtest.Tensor([]uint64{0, math.MaxUint64}, 2),
	} {
		g := graphtest.New()
		must(op.CrossEntropyOptions{Ignore: []int{-1}}.CrossEntropy(g.Normal(2, 3), g.Bind(targets)))
		for _, m := range []gorgonia.VM{gorgonia.NewTapeMachine(g.ExprGraph), gorgonia.NewLispMachine(g.ExprGraph, gorgonia.ExecuteFwdOnly())} {
			wantError(t, m.RunAll(), want)
		}
	}
}

func TestBadValues(t *testing.T) {
	softmax := must(op.Softmax(graphtest.New().Normal(2, 3))).Op()
	withMask := tensor.New(tensor.WithShape(2, 3), tensor.WithBacking(make(floats, 6), slices.Repeat([]bool{true}, 6)))
	for want, values := range map[string][]gorgonia.Value{
		"got 0 operands, want 1":     nil,
		"the value is a <nil>":       {nil},
		"the tensor is nil":          {(*tensor.Dense)(nil)},
		"is float32 of shape (2, 3)": {graphtest.Tensor(make([]float32, 6), 2, 3)},
		"is float64 of shape (6), but its node is float64 of shape (2, 3)": {graphtest.Tensor(make(floats, 6), 6)},
		"the value is a *tensor.CS":                                        {tensor.CSRFromCoord(tensor.Shape{2, 3}, []int{0}, []int{0}, floats{1})},
		"pass that as the Mask":                                            {withMask},
	} {
		_, err := softmax.Do(values...)
		wantError(t, err, want)
	}
}

func TestConstantsThatGorgoniaConfuses(t *testing.T) {
	x := graphtest.New().Normal(30, 30)
	withOne := func(at int) (node, error) {
		mask := make([]bool, 900)
		mask[at] = true
		return maskedSoftmax(gorgonia.NewConstant(graphtest.Tensor(mask, 30, 30)))(x)
	}
	if first := must(withOne(465)); must(withOne(465)) != first {
		t.Error("equal constants gave two nodes")
	}
	wantError(t, errOf(withOne(466)), "make it a named input")
}

func TestResultTooLarge(t *testing.T) {
	g := gorgonia.NewGraph()
	column := gorgonia.NewMatrix(g, tensor.Float64, gorgonia.WithShape(math.MaxInt/16, 1))
	row := gorgonia.NewMatrix(g, tensor.Float64, gorgonia.WithShape(1, 1000))
	wantError(t, errOf(op.LogAddExp(column, row)), "which no tensor can have")
}
