package op_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
	"github.com/maxshift-go/maxshift/op"
)

var everyFormat = map[tensor.Dtype]oracle.Format{
	tensor.Float64: oracle.Float64, tensor.Float32: oracle.Float32, op.Float16: oracle.Float16, op.BFloat16: oracle.BFloat16,
}

func cast(n node, dtype tensor.Dtype) node { return must(op.Cast(n, dtype)) }

// runWide is graphtest.Run for nodes of any floating-point dtype.
func runWide(t *testing.T, nodes ...node) []floats {
	t.Helper()
	for i, n := range nodes {
		nodes[i] = cast(n, tensor.Float64)
	}
	return graphtest.Run(t, nodes...)
}

func TestExactRoundsCorrectly(t *testing.T) {
	const n, temperature = 60, 0.3
	for dtype, format := range everyFormat {
		for _, withGradient := range []bool{false, true} {
			g := graphtest.New()
			x := cast(g.Normal(n), dtype)
			mask := input(g, append(slices.Repeat([]bool{true}, n-1), false), n)
			o := op.SoftmaxOptions{Exact: true, Mask: mask, Temperature: temperature}
			nodes := []node{x, must(o.Softmax(x)), must(o.LogSoftmax(x)), must(op.LogSumExpOptions{Exact: true, Mask: mask}.LogSumExp(x))}
			for _, y := range nodes[1:] {
				if withGradient {
					must(autodiff.JVP(y, x, x))
				}
			}
			got := runWide(t, nodes...)
			lane := slices.Concat(got[0][:n-1], floats{-inf})
			want := oracle.Bits(200).Rounded(lane, temperature, format)
			graphtest.Near(t, dtype.String()+" softmax", got[1], want.Softmax, 0)
			graphtest.Near(t, dtype.String()+" log-softmax", got[2], want.LogSoftmax, 0)
			graphtest.Near(t, dtype.String()+" log-sum-exp", got[3], floats{oracle.Bits(200).Rounded(lane, 1, format).LogSumExp}, 0)
		}
	}
}

// A placement is a way to put one lane among others.
type placement struct {
	lanes, padding int
	columns        bool
}

// input returns a matrix whose lanes are all values, followed by pad.
func (p placement) input(g graphtest.Graph, dtype tensor.Dtype, values floats, pad float64) node {
	values = slices.Concat(values, slices.Repeat(floats{pad}, p.padding))
	matrix := graphtest.Tensor(slices.Repeat(values, p.lanes), p.lanes, len(values)).(*tensor.Dense)
	if p.columns {
		columns := make(floats, 0, matrix.Size())
		for _, v := range values {
			columns = append(columns, slices.Repeat(floats{v}, p.lanes)...)
		}
		matrix = graphtest.Tensor(columns, len(values), p.lanes).(*tensor.Dense)
	}
	return cast(g.Bind(matrix), dtype)
}

// lastLane returns the last lane of a result, without its padding.
func (p placement) lastLane(values floats) (lane floats) {
	n := len(values) / p.lanes
	for j := range max(n-p.padding, 1) {
		if p.columns {
			lane = append(lane, values[j*p.lanes+p.lanes-1])
		} else {
			lane = append(lane, values[(p.lanes-1)*n+j])
		}
	}
	return lane
}

// derivatives returns one lane's value and first two derivatives under each exact operator.
func (p placement) derivatives(t *testing.T, dtype tensor.Dtype) (bits []uint64) {
	const n = 23
	g, axis := graphtest.New(), 1
	if p.columns {
		axis = 0
	}
	draw := func(pad float64) node { return p.input(g, dtype, graphtest.Floats(g.Normal(n).Value()), pad) }
	x, u, v, soft := draw(-inf), draw(0), draw(0), draw(0)
	perLane := cast(input(g, slices.Repeat(floats{0.7}, p.lanes), p.lanes), dtype)
	softmax, loss := op.SoftmaxOptions{Exact: true, Temperature: 0.7}, op.CrossEntropyOptions{Exact: true, Reduction: op.None}
	var nodes []node
	for _, c := range [][2]node{
		{must(softmax.Softmax(x, axis)), u},
		{must(softmax.LogSoftmax(x, axis)), u},
		{must(op.LogSumExpOptions{Exact: true}.LogSumExp(x, axis)), perLane},
		{must(loss.CrossEntropy(x, input(g, slices.Repeat([]int{5}, p.lanes), p.lanes), axis)), perLane},
		{must(loss.CrossEntropy(x, soft, axis)), perLane},
	} {
		grads, err := autodiff.VJP(c[0], c[1], x)
		if err != nil {
			t.Fatal(err)
		}
		second, err := autodiff.VJP(grads[0], v, x)
		if err != nil {
			t.Fatal(err)
		}
		nodes = slices.Concat(nodes, gorgonia.Nodes{c[0]}, grads, second)
	}
	for _, values := range runWide(t, nodes...) {
		for _, value := range p.lastLane(values) {
			bits = append(bits, math.Float64bits(value))
		}
	}
	return bits
}

func TestExactGivesTheSameBitsEverywhere(t *testing.T) {
	for dtype := range everyFormat {
		want := placement{lanes: 1}.derivatives(t, dtype)
		check := func(where string, p placement) {
			if got := p.derivatives(t, dtype); !slices.Equal(got, want) {
				t.Errorf("%v, %s, %+v: other bits than for the lane alone", dtype, where, p)
			}
		}
		for active := range isa.Each {
			for _, p := range []placement{{lanes: 1}, {lanes: 19}, {lanes: 19, columns: true}, {lanes: 2, padding: 300}} {
				check(active.String(), p)
			}
		}
		if dtype == tensor.Float32 && !testing.Short() {
			for _, threads := range []int{1, 3} {
				before := runtime.GOMAXPROCS(threads)
				check(fmt.Sprint(threads, " threads"), placement{lanes: 3000})
				runtime.GOMAXPROCS(before)
			}
		}
	}
}
