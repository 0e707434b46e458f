package op_test

import (
	"math"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
)

type (
	node    = *gorgonia.Node
	floats  = []float64
	unaryOp = func(node, ...int) (node, error)
)

var (
	must = gorgonia.Must
	inf  = math.Inf(1)
	nan  = math.NaN()
)

// ulps returns the contract's 4 ULP as a relative tolerance.
func ulps(dtype tensor.Dtype) float64 {
	if dtype == tensor.Float32 {
		return 4 * 0x1p-23
	}
	return 4 * 0x1p-52
}

func input[E comparable](g graphtest.Graph, values []E, shape ...int) node {
	return g.Bind(graphtest.Tensor(values, shape...))
}

func transposed(t *testing.T, value gorgonia.Value) *tensor.Dense {
	t.Helper()
	d := value.(*tensor.Dense)
	if err := d.T(); err != nil {
		t.Fatal(err)
	}
	return d
}

func errOf(_ node, err error) error { return err }

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v; want one with %q", err, want)
	}
}
