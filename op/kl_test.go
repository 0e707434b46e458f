package op_test

import (
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// For p = (½, ½) and logits (d, 0), the divergence is log cosh(d/2), and its
// gradients are ±tanh(d/2)/2 and ∓d/4.
func TestKLKeepsItsDigitsAtAnyDistance(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		for _, d := range (floats{0, 0x1p-60, 0x1p-20, 0x1p-10, 0.25, 3, 50}) {
			g := graphtest.New()
			x, targets := g.Bind(f32(float32(2*d), 0)), g.Bind(f32(7, 7))
			value, grads := graphtest.Backward(t, machine, must(op.KLOptions{Temperature: 2}.KL(x, targets)), x, targets)
			want := floats{math.Log1p(2 * math.Pow(math.Sinh(d/4), 2)), math.Tanh(d/2) / 4, -math.Tanh(d/2) / 4, -d / 8, d / 8}
			graphtest.Near(t, "value and gradients", slices.Concat(value, grads[0], grads[1]), want, 1e-5)
		}
	})
}

func TestKLReductions(t *testing.T) {
	for reduction, want := range map[op.Reduction]floats{op.Mean: {math.Ln2 / 2}, op.Sum: {math.Ln2}, op.None: {math.Ln2, 0}} {
		g := graphtest.New()
		x, targets := input(g, floats{0, 1, 0, 2, nan, 3}, 3, 2), input(g, floats{0, 2, -inf, 3, 9, nan}, 3, 2)
		o := op.KLOptions{Mask: input(g, []bool{true, true, false}, 3, 1), Reduction: reduction}
		graphtest.Near(t, "divergence", graphtest.Run(t, must(o.KL(x, targets, 0)))[0], want, 1e-15)
	}
}

func TestKLInHalfPrecision(t *testing.T) {
	checkRoundsOnce(t, [][]int{{5, 40}, {5, 40}}, func(_ graphtest.Graph, in []node) node { return must(op.KL(in[0], in[1])) })
}
