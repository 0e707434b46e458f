package op_test

import (
	"math"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// maskedOperators applies each operator that has a Mask to a (1, 2) matrix x.
var maskedOperators = map[string]func(g graphtest.Graph, x, mask node) (node, error){
	"Softmax": func(_ graphtest.Graph, x, m node) (node, error) { return op.SoftmaxOptions{Mask: m}.Softmax(x) },
	"LogSoftmax": func(_ graphtest.Graph, x, m node) (node, error) {
		return op.SoftmaxOptions{Mask: m, Exact: true}.LogSoftmax(x)
	},
	"LogSumExp": func(_ graphtest.Graph, x, m node) (node, error) { return op.LogSumExpOptions{Mask: m}.LogSumExp(x) },
	"CrossEntropy": func(g graphtest.Graph, x, m node) (node, error) {
		return op.CrossEntropyOptions{Mask: m}.CrossEntropy(x, input(g, []int{0}, 1))
	},
	"LinearCrossEntropy": func(g graphtest.Graph, x, m node) (node, error) {
		return op.CrossEntropyOptions{Mask: m}.LinearCrossEntropy(x, g.Normal(2, 2), nil, input(g, []int{0}, 1))
	},
	"Attention": func(g graphtest.Graph, x, m node) (node, error) {
		return op.AttentionOptions{Mask: m}.Attention(x, g.Normal(2, 2), g.Normal(2, 2))
	},
}

func TestAnAdditiveMaskIsAnError(t *testing.T) {
	for name, apply := range maskedOperators {
		for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32, op.Float16, op.BFloat16} {
			for value, additive := range map[float64]bool{math.Inf(-1): true, -1e9: true, -1e4: true, -1000: false, -1: false} {
				g := graphtest.New()
				if _, err := apply(g, g.Normal(1, 2), gorgonia.Must(op.Cast(g.Vector(0, value), dtype))); err != nil {
					t.Fatalf("%s: %v", name, err)
				}
				err := gorgonia.NewTapeMachine(g.ExprGraph).RunAll()
				if additive != (err != nil) || additive && !strings.Contains(err.Error(), "additive mask") {
					t.Errorf("%s with a %v Mask of [0 %v]: the error is %v", name, dtype, value, err)
				}
			}
		}
	}
}
