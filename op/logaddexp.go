package op

import (
	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/dense"
	"github.com/maxshift-go/maxshift/internal/graph"
)

// LogAddExp returns log(exp(x) + exp(y)), with the special cases of
// [LogSumExp]. The two have one dtype, and broadcast against each other.
func LogAddExp(x, y *gorgonia.Node) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.LogAddExp"}
	first, second := b.Float("x", x), b.Float("y", y)
	requireDtype(b, "y", second, first)
	shape, ok := dense.Joint(first.Shape, second.Shape)
	if !ok {
		b.Failf("shapes %v and %v do not broadcast", first.Shape, second.Shape)
	}
	return b.Node(logSumExp{lanes{0, 1}}.of(b, shape, b.Pair(first, second, shape), graph.Term{}))
}
