package autodiff

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A function is the part of a graph between some of its inputs and some outputs.
type function struct{ outputs, variables gorgonia.Nodes }

func newFunction(y *gorgonia.Node, wrt gorgonia.Nodes) (function, error) {
	b := new(graph.Builder)
	b.Float("y", y)
	if len(wrt) == 0 {
		b.Failf("no inputs to check")
	}
	for i, x := range wrt {
		if b.Float(fmt.Sprintf("wrt[%d]", i), x); b.Err() != nil {
			break
		}
		if !x.IsVar() {
			b.Failf("wrt[%d] (%v) is not an input", i, x)
		} else if !slices.Contains(upTo(y), x) {
			b.Failf("%v is not computed from wrt[%d] (%v)", y, i, x)
		}
	}
	if b.Err() != nil {
		return function{}, b.Err()
	}
	return function{gorgonia.Nodes{y}, wrt}, vet(upTo(y))
}

func (f function) nodes() gorgonia.Nodes { return upTo(slices.Concat(f.variables, f.outputs)...) }

type precision struct{ epsilon, step, tolerance float64 }

// precision suits the narrowest type that f computes in.
func (f function) precision() (precision, error) {
	p := precision{0x1p-52, 1e-5, 1e-6}
	for _, n := range f.nodes() {
		switch n.Dtype() {
		case tensor.Float32:
			p = precision{0x1p-23, 5e-3, 5e-3}
		case dense.Float16, dense.BFloat16:
			return p, fmt.Errorf("%v is in half precision, which is too coarse for finite differences", n)
		}
	}
	return p, nil
}

// clone copies f into a new graph, with copies of the inputs' values. Unlike
// ExprGraph.Clone it leaves behind other nodes and recorded gradients.
func (f function) clone() (function, map[*gorgonia.Node]*gorgonia.Node, error) {
	g := gorgonia.NewGraph()
	copies := make(map[*gorgonia.Node]*gorgonia.Node)
	copiesOf := func(nodes gorgonia.Nodes) (mapped gorgonia.Nodes) {
		for _, n := range nodes {
			mapped = append(mapped, copies[n])
		}
		return mapped
	}
	for i, n := range f.nodes() {
		options := []gorgonia.NodeConsOpt{gorgonia.WithShape(n.Shape()...), gorgonia.WithType(n.Type()), gorgonia.In(g)}
		switch op := n.Op().(type) {
		case nil:
			copies[n] = gorgonia.NewUniqueNode(append(options, gorgonia.WithName(fmt.Sprintf("%s#%d", n.Name(), i)))...)
			if _, err := bindCopy(copies[n], n); err != nil {
				return function{}, nil, err
			}
		case gorgonia.Valuer: // a constant
			copies[n] = g.AddNode(n)
		default:
			if ours, ok := op.(*graph.Operator); ok {
				op = ours.Copy() // a second machine would end the reuse of its buffers
			}
			copies[n] = gorgonia.NewUniqueNode(append(options, gorgonia.WithOp(op), gorgonia.WithChildren(copiesOf(children(n))))...)
		}
	}
	return function{copiesOf(f.outputs), copiesOf(f.variables)}, copies, nil
}

// mixed reports whether f computes in both float32 and float64.
func (f function) mixed() bool {
	has := func(dtype tensor.Dtype) bool {
		return slices.ContainsFunc(f.nodes(), func(n *gorgonia.Node) bool { return n.Dtype() == dtype })
	}
	return has(tensor.Float32) && has(tensor.Float64)
}

// bindCopy binds to the input dst a copy of src's value, and returns the copy.
func bindCopy(dst, src *gorgonia.Node) (gorgonia.Value, error) {
	if src.Value() == nil {
		return nil, fmt.Errorf("input %v has no value", src)
	}
	value, err := gorgonia.CloneValue(src.Value())
	if err != nil {
		return nil, err
	}
	return value, gorgonia.Let(dst, value)
}

// gradient returns the VJP of f's only output as a function of f's variables
// and, last, of the upstream gradient.
func (f function) gradient(upstream []float64) (function, error) {
	f, _, err := f.clone()
	if err != nil {
		return function{}, err
	}
	y := f.outputs[0]
	value, array := dense.NewValue(y.Dtype(), y.Shape())
	dense.Fill(array, upstream)
	u := gorgonia.NewTensor(y.Graph(), y.Dtype(), y.Dims(), gorgonia.WithShape(y.Shape()...), gorgonia.WithName("upstream"), gorgonia.WithValue(value))
	grads, err := backpropagate(y, "the upstream gradient", u, f.variables)
	if err != nil {
		return function{}, err
	}
	if grads = slices.DeleteFunc(grads, func(n *gorgonia.Node) bool { return n == nil }); len(grads) == 0 {
		return function{}, errors.New("y has no gradient to differentiate")
	}
	return function{grads, append(f.variables, u)}, nil
}
