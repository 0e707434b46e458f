package autodiff_test

import (
	"fmt"
	"hash"
	"hash/fnv"
	"slices"
	"strings"

	"github.com/chewxy/hm"
	"gonum.org/v1/gonum/num/hyperdual"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
)

// withStandIns returns p with the oracle in place of our operators. It is for
// us to make a Reshape of their results safe, so on a TapeMachine each of those
// is copied at once.
func (p program) withStandIns(machine autodiff.Machine) program {
	copied := unary("a copy", func(x node) (node, error) {
		return withGradient("copy", x, func(_, grad node) (node, error) { return grad, nil }), nil
	}, scaled(1))
	values, ours := slices.Clone(p.inputs), make([]bool, len(p.inputs))
	p.steps = slices.Clone(p.steps)
	for i, s := range p.steps {
		like := pick(values, s.operands)
		y := s.eval(like...)
		if s.ours {
			p.steps[i].build = func(b builder, in ...node) (node, error) {
				return gorgonia.ApplyOp(standIn{&recording{operation: s.operation, like: like, result: y}, -1, b.dtype, y.shape, len(in)}, in...)
			}
		} else if machine == autodiff.Tape && strings.HasPrefix(s.name, "Reshape") && ours[s.operands[0]] {
			p.steps[i].operation = s.then(copied)
		}
		values, ours = append(values, y), append(ours, s.ours)
	}
	return p
}

// A recording is an operation, the oracle's operands and result, and a copy of
// the operands that it last had in the graph.
type recording struct {
	operation
	like, in []array
	result   array
}

func (r *recording) gradient(operand int, upstream gorgonia.Value) array {
	x, i := r.in[operand], 0
	return x.each(func(number) number {
		x.values[i].E1mag = 1
		y := r.eval(r.in...)
		x.values[i].E1mag = 0
		i++
		return constant(y.with(arrayOf(y.shape, graphtest.Floats(upstream)), hyperdual.Mul).total().E1mag)
	})
}

// A standIn is an operator that is safe by being wasteful: it copies all that
// it reads and writes.
type standIn struct {
	*recording
	gradientIn int // an operand, or -1 for the function itself
	dtype      tensor.Dtype
	shape      []int
	arity      int
}

func (s standIn) Arity() int           { return s.arity }
func (s standIn) ReturnsPtr() bool     { return false }
func (s standIn) CallsExtern() bool    { return false }
func (s standIn) OverwritesInput() int { return -1 }
func (s standIn) String() string       { return s.name }

// WriteHash lets equal stand-ins merge, as our operators do.
func (s standIn) WriteHash(h hash.Hash) {
	if s.gradientIn < 0 {
		fmt.Fprint(h, s.name, s.result.reals())
	} else {
		fmt.Fprintf(h, "%p %d", s.recording, s.gradientIn)
	}
}

func (s standIn) DiffWRT(n int) []bool {
	return slices.Repeat([]bool{!strings.HasPrefix(s.name, "the sign")}, n)
}

func (s standIn) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return slices.Clone(s.shape), nil
}

func (s standIn) Hashcode() uint32 {
	h := fnv.New32a()
	s.WriteHash(h)
	return h.Sum32()
}

func (s standIn) Type() hm.Type {
	var types []hm.Type
	for i := range s.arity {
		types = append(types, hm.TypeVariable('p'+i))
	}
	if len(s.shape) == 0 {
		return hm.NewFnType(append(types, s.dtype)...)
	}
	return hm.NewFnType(append(types, gorgonia.TensorType{Dims: len(s.shape), Of: s.dtype})...)
}

func (s standIn) Do(values ...gorgonia.Value) (gorgonia.Value, error) {
	if s.gradientIn >= 0 {
		return valueOf(s.dtype, s.gradient(s.gradientIn, values[0])), nil
	}
	s.in = nil
	for i, v := range values {
		s.in = append(s.in, arrayOf(s.like[i].shape, graphtest.Floats(v)))
	}
	return valueOf(s.dtype, s.eval(s.in...)), nil
}

func (s standIn) SymDiff(in gorgonia.Nodes, _, grad node) (grads gorgonia.Nodes, err error) {
	for i, x := range in {
		n, err := gorgonia.ApplyOp(standIn{s.recording, i, s.dtype, x.Shape(), 1}, grad)
		if err != nil {
			return nil, err
		}
		grads = append(grads, n)
	}
	return grads, nil
}

func (s standIn) DoDiff(_ gorgonia.ExecutionContext, in gorgonia.Nodes, out node) error {
	upstream, err := out.Grad()
	if err != nil {
		return err
	}
	for i, x := range in {
		held, err := x.Grad()
		if err != nil {
			return err
		}
		total := arrayOf(s.in[i].shape, graphtest.Floats(held)).with(s.gradient(i, upstream), hyperdual.Add)
		if _, err := gorgonia.Copy(held, valueOf(s.dtype, total.reshape(held.Shape()...))); err != nil {
			return err
		}
	}
	return nil
}
