package autodiff_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/num/hyperdual"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
)

// An operation is one function, written for a graph and for the oracle.
type operation struct {
	name  string
	build func(b builder, in ...node) (node, error)
	eval  func(in ...array) array
}

// A builder is a graph in one dtype.
type builder struct {
	graphtest.Graph
	dtype tensor.Dtype
}

var dtypes = []tensor.Dtype{tensor.Float64, tensor.Float32}

func valueOf(dtype tensor.Dtype, a array) gorgonia.Value {
	if dtype == tensor.Float64 {
		return graphtest.Tensor(a.reals(), a.shape...)
	}
	values := make([]float32, len(a.values))
	for i, v := range a.values {
		values[i] = float32(v.Real)
	}
	return graphtest.Tensor(values, a.shape...)
}

func (b builder) input(a array) node    { return b.Bind(valueOf(b.dtype, a)) }
func (b builder) constant(a array) node { return gorgonia.NewConstant(valueOf(b.dtype, a)) }

func (b builder) scalar(v float64) node {
	if b.dtype == tensor.Float32 {
		return gorgonia.NewConstant(float32(v))
	}
	return gorgonia.NewConstant(v)
}

// uniform returns numbers from low to high that float32 holds exactly.
func uniform(random *rand.Rand, low, high float64, shape ...int) array {
	return tabulate(shape, func([]int) number { return constant(float64(float32(low + (high-low)*random.Float64()))) })
}

// A program's values are its inputs, then one for each step. The last is its result.
type program struct {
	dtype  tensor.Dtype
	inputs []array
	steps  []step

	cloning   cloning
	compiling compiling
}

type step struct {
	operation
	operands []int
	ours     bool
}

func pick[T any](values []T, indices []int) (picked []T) {
	for _, i := range indices {
		picked = append(picked, values[i])
	}
	return picked
}

func (p program) String() string {
	var lines []string
	for i, x := range p.inputs {
		lines = append(lines, fmt.Sprintf("%d = %v input of shape %v", i, p.dtype, x.shape))
	}
	for _, s := range p.steps {
		lines = append(lines, fmt.Sprintf("%d = %s of %v", len(lines), s.name, s.operands))
	}
	return strings.Join(append(lines, fmt.Sprintf("cloned: %q, compiled: %q", p.cloning, p.compiling)), "\n")
}

func (p program) eval(inputs []array) array {
	values := slices.Clone(inputs)
	for _, s := range p.steps {
		values = append(values, s.eval(pick(values, s.operands)...))
	}
	return values[len(values)-1]
}

func (p program) build() (b builder, inputs gorgonia.Nodes, y node, err error) {
	b = builder{graphtest.New(), p.dtype}
	for _, x := range p.inputs {
		inputs = append(inputs, b.input(x))
	}
	nodes := slices.Clone(inputs)
	for _, s := range p.steps {
		if y, err = s.build(b, pick(nodes, s.operands)...); err != nil {
			return b, nil, nil, fmt.Errorf("building %s: %w", s.name, err)
		}
		nodes = append(nodes, y)
	}
	if p.cloning == beforeGradient {
		copies := graphtest.Clone(append(inputs, y)...)
		inputs, y = copies[:len(inputs)], copies[len(inputs)]
		b.ExprGraph = y.Graph()
	}
	return b, inputs, y, nil
}

// derivatives are the oracle's, for an upstream gradient u and a direction v.
// The maps hold, for each input, a sample of its elements.
type derivatives struct {
	u          array
	v          []array
	value, jvp map[int]float64
	vjp, hvp   []map[int]float64
}

func (p program) derivatives(random *rand.Rand) derivatives {
	const samples = 12
	d := derivatives{value: map[int]float64{}, jvp: map[int]float64{}}
	var inputs []array
	for _, x := range p.inputs {
		v := uniform(random, -1, 1, x.shape...)
		d.v = append(d.v, v)
		inputs = append(inputs, x.with(v, func(x, v number) number { return number{Real: x.Real, E2mag: v.Real} }))
	}
	y := p.eval(inputs)
	for i, e := range y.values {
		d.value[i], d.jvp[i] = e.Real, e.E2mag
	}
	if d.u = uniform(random, 0.5, 1.5, y.shape...); len(y.shape) == 0 {
		d.u = unmasked // as gorgonia.Grad has it
	}
	for _, x := range inputs {
		vjp, hvp := map[int]float64{}, map[int]float64{}
		for _, i := range random.Perm(len(x.values))[:min(samples, len(x.values))] {
			x.values[i].E1mag = 1
			cost := p.eval(inputs).with(d.u, hyperdual.Mul).total()
			vjp[i], hvp[i], x.values[i].E1mag = cost.E1mag, cost.E1E2mag, 0
		}
		d.vjp, d.hvp = append(d.vjp, vjp), append(d.hvp, hvp)
	}
	return d
}

// agree compares the sum of values with want, relative to want's largest.
func (p program) agree(what string, want map[int]float64, values ...gorgonia.Value) error {
	tolerance, scale, got := 1e-10, 1.0, map[int]float64{}
	if p.dtype == tensor.Float32 {
		tolerance = 2e-4
	}
	for _, value := range values {
		for i, v := range graphtest.Floats(value) {
			got[i] += v
		}
	}
	for _, w := range want {
		scale = max(scale, math.Abs(w))
	}
	for i, w := range want {
		if !(math.Abs(got[i]-w) <= tolerance*scale) {
			return fmt.Errorf("%s: element %d is %v, want %v", what, i, got[i], w)
		}
	}
	return nil
}

func scaled(factor float64) func(number) number {
	return func(x number) number { return hyperdual.Scale(factor, x) }
}

// throughAutodiff checks p's value, VJP, JVP and every block of its Hessian.
func (p program) throughAutodiff(want derivatives) error {
	b, inputs, y, err := p.build()
	if err != nil {
		return err
	}
	grads, err := autodiff.VJP(y, b.input(want.u.reshape(y.Shape()...)), inputs...)
	if err != nil {
		return err
	}
	// The fused operators refuse all but a VJP, and must say so.
	firstOrder := false
	tolerate := func(err error) error {
		if err != nil && strings.Contains(err.Error(), "no forward mode and no second derivative") {
			firstOrder = true
			return nil
		}
		return err
	}
	var tangents gorgonia.Nodes
	curvatures := make([]gorgonia.Nodes, len(inputs))
	for i, x := range inputs {
		v := b.input(want.v[i])
		tangent, err := autodiff.JVP(y, x, v)
		if tolerate(err) != nil {
			return err
		}
		tangents = append(tangents, tangent)
		for j, other := range inputs {
			block, err := autodiff.VJP(grads[i], v, other)
			if tolerate(err) != nil && !strings.Contains(err.Error(), "is not a differentiable function") {
				return err
			}
			curvatures[j] = append(curvatures[j], block...)
		}
	}
	var comparisons []func() error
	var reads gorgonia.Nodes
	expect := func(what string, want map[int]float64, terms ...node) {
		values := make([]gorgonia.Value, len(terms))
		for i, n := range terms {
			reads = append(reads, gorgonia.Read(n, &values[i]))
		}
		comparisons = append(comparisons, func() error { return p.agree(what, want, values...) })
	}
	expect("value", want.value, y)
	for i := range inputs {
		expect(fmt.Sprint("VJP in input ", i), want.vjp[i], grads[i])
	}
	if !firstOrder {
		expect("JVP", want.jvp, tangents...)
		for i := range inputs {
			expect(fmt.Sprint("Hessian product in input ", i), want.hvp[i], curvatures[i]...)
		}
	}
	_, err = p.runTape(inputs, reads)
	for _, compare := range comparisons {
		if err == nil {
			err = compare()
		}
	}
	return err
}

// onMachine checks the value of a scalar p, and Gorgonia's gradient of it.
func (p program) onMachine(machine autodiff.Machine, want derivatives) error {
	_, inputs, cost, err := p.build()
	if err != nil {
		return err
	}
	var value gorgonia.Value
	if machine == autodiff.Lisp {
		inputs, value, err = p.runLisp(inputs, cost)
	} else {
		read := gorgonia.Read(cost, &value)
		var grads gorgonia.Nodes
		if grads, err = gorgonia.Grad(cost, inputs...); err == nil {
			inputs, err = p.runTape(inputs, append(grads, read))
		}
	}
	if err != nil {
		return err
	}
	wrong := p.agree("value", want.value, value)
	for i, x := range inputs {
		grad, err := x.Grad()
		if err != nil {
			return err
		}
		wrong = cmp.Or(wrong, p.agree(fmt.Sprint("gradient in input ", i), want.vjp[i], grad))
	}
	return wrong
}
