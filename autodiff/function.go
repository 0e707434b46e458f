package autodiff

import (
	"cmp"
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
		b.Float(fmt.Sprintf("wrt[%d]", i), x)
	}
	if b.Err() != nil {
		return function{}, b.Err()
	}
	nodes := dependencies(y)
	for i, x := range wrt {
		if !x.IsVar() {
			return function{}, fmt.Errorf("wrt[%d] (%v) is not an input", i, x)
		}
		if !slices.Contains(nodes, x) {
			return function{}, fmt.Errorf("%v is not computed from wrt[%d] (%v)", y, i, x)
		}
	}
	return function{gorgonia.Nodes{y}, wrt}, validate(nodes)
}

// nodes returns all that f computes, in the order in which a machine would.
func (f function) nodes() gorgonia.Nodes {
	nodes := dependencies(slices.Concat(f.variables, f.outputs)...)
	slices.SortStableFunc(nodes, func(a, b *gorgonia.Node) int { return cmp.Compare(a.ID(), b.ID()) })
	return nodes
}

type precision struct{ epsilon, step, tolerance float64 }

func (p precision) isFloat32() bool { return p.epsilon == 0x1p-23 }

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
		switch n.Op().(type) {
		case nil:
			copies[n] = gorgonia.NewUniqueNode(gorgonia.WithShape(n.Shape()...), gorgonia.WithType(n.Type()),
				gorgonia.WithName(fmt.Sprintf("%s#%d", n.Name(), i)), gorgonia.In(g))
			if _, err := bindCopy(copies[n], n); err != nil {
				return function{}, nil, err
			}
		case gorgonia.Valuer: // a constant
			copies[n] = g.AddNode(n)
		default:
			copies[n] = graph.Reapply(g, n, copiesOf(graph.Children(n)))
		}
	}
	return function{copiesOf(f.outputs), copiesOf(f.variables)}, copies, nil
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
	array := dense.New(y.Dtype(), y.Shape())
	dense.Fill(array, upstream)
	u := gorgonia.NewTensor(y.Graph(), y.Dtype(), y.Dims(), gorgonia.WithShape(y.Shape()...), gorgonia.WithName("upstream"), gorgonia.WithValue(array.Value()))
	grads, err := backpropagate(y, "the upstream gradient", u, f.variables)
	if err != nil {
		return function{}, err
	}
	if grads = slices.DeleteFunc(grads, func(n *gorgonia.Node) bool { return n == nil }); len(grads) == 0 {
		return function{}, errors.New("y has no gradient to differentiate")
	}
	return function{grads, append(f.variables, u)}, nil
}
