package autodiff_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/autodiff"
)

var (
	graphCount = flag.Int("graphs", 400, "how many random graphs to check")
	firstGraph = flag.Int("first-graph", 0, "the seed of the first random graph")
)

// Random graphs mix our operators with Gorgonia's, and must agree with the oracle.
//
// Through autodiff every graph must. With gorgonia.Grad and on LispMachine,
// Gorgonia is often wrong without us: arithmetic in place overwrites what a
// Reshape aliases, be it an input, a value or a gradient; a scalar's gradient
// comes back from Reshape as a tensor; LispMachine's HadamardProd overwrites
// operands of one element. So a graph that fails is built again with a stand-in
// for each of our operators, and is left out if that fails too. So is one that
// we refuse, for a scalar that nothing can protect. Comments in the generator
// name the patterns that it leaves out from the start.
func TestRandomGraphs(t *testing.T) {
	count := *graphCount
	if testing.Short() {
		count /= 20
	}
	machines := map[string]autodiff.Machine{"gorgonia.Grad": autodiff.Tape, "LispMachine": autodiff.Lisp}
	leftOut := map[string]int{}
	for seed := *firstGraph; seed < *firstGraph+count; seed++ {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		p := generate(random)
		want := p.derivatives(random)
		if err := p.throughAutodiff(want); err != nil {
			t.Errorf("graph %d, autodiff: %v\n%v", seed, err, p)
		}
		for name, machine := range machines {
			p := p
			if machine == autodiff.Lisp {
				p = p.withPrivateReshapes()
			}
			switch err := p.onMachine(machine, want); {
			case err == nil:
			case strings.Contains(err.Error(), "add 0 to it before reshaping"),
				p.withStandIns(machine).onMachine(machine, want) != nil:
				leftOut[name]++
			default:
				t.Errorf("graph %d, %s: %v\n%v", seed, name, err, p)
			}
		}
	}
	for name, n := range leftOut {
		t.Logf("%s: left out %d of %d graphs", name, n, count)
		if count >= 100 && n > count/3 {
			t.Errorf("%s: too few graphs are checked", name)
		}
	}
}

// withPrivateReshapes returns p with a copy before each Reshape of a value that
// has other uses. LispMachine's Reshape replaces the gradient that they gave.
func (p program) withPrivateReshapes() program {
	// Equal steps become one node, so a node is known by its value.
	values, uses := slices.Clone(p.inputs), map[string]int{}
	for _, s := range p.steps {
		values = append(values, s.eval(pick(values, s.operands)...))
		for _, x := range s.operands {
			uses[fmt.Sprint(values[x])]++
		}
	}
	p.steps = slices.Clone(p.steps)
	for i, s := range p.steps {
		if strings.HasPrefix(s.name, "Reshape") && uses[fmt.Sprint(values[s.operands[0]])] > 1 {
			factor := float64(int(4) << i) // its own, or the copies would merge
			p.steps[i].operation = mul.given(1, scalar(factor)).then(s.operation, mul.given(1, scalar(1/factor)))
		}
	}
	return p
}

// A generator writes a program, and evaluates it as it goes.
type generator struct {
	*rand.Rand
	program
	values []array
	used   map[int]bool
}

func generate(random *rand.Rand) program {
	g := &generator{Rand: random, program: program{dtype: oneOf(random, dtypes...)}, used: map[int]bool{}}
	shape := make([]int, 1+g.IntN(4))
	for axis := range shape {
		shape[axis] = oneOf(g.Rand, 1, 1, 2, 3)
	}
	if len(shape) == 2 && g.IntN(8) == 0 {
		shape = []int{20, 30} // enough for the operators to reuse their memory
	}
	for range 1 + g.IntN(2) {
		x := uniform(g.Rand, -1.5, 1.5, shape...)
		g.inputs = append(g.inputs, x)
		g.values = append(g.values, x.each(func(x number) number {
			return number{Real: x.Real, E1mag: g.Float64(), E2mag: g.Float64()}
		}))
	}
	for steps := 3 + g.IntN(7); len(g.steps) < steps; {
		x := len(g.values) - 1
		if g.IntN(2) == 0 {
			x = g.IntN(len(g.values))
		}
		oneOf(g.Rand, g.ours, g.ours, g.ours, g.ours, g.log, g.bothResults, g.fused, g.arithmetic, g.arithmetic, g.arithmetic,
			g.reshape, g.alias, g.alias, g.rearrange, g.rearrange, g.function, g.function)(x)
	}
	g.finish()
	return g.program
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (g *generator) toss() bool { return g.IntN(2) == 0 }

// apply adds a step and returns its value's index.
func (g *generator) apply(s step) int {
	g.steps, g.values = append(g.steps, s), append(g.values, s.eval(pick(g.values, s.operands)...))
	for _, i := range s.operands {
		g.used[i] = true
	}
	return len(g.values) - 1
}

// offer adds a step unless it is too ill-conditioned to check in float32.
func (g *generator) offer(s step) bool {
	sound := s.eval(pick(g.values, s.operands)...).magnitude() < 15
	if sound {
		g.apply(s)
	}
	return sound
}

func builtin(o operation, operands ...int) step { return step{o, operands, false} }

// like returns a value of x's shape, which may be x.
func (g *generator) like(x int) int {
	var candidates []int
	for i, v := range g.values {
		if slices.Equal(v.shape, g.values[x].shape) {
			candidates = append(candidates, i)
		}
	}
	return oneOf(g.Rand, candidates...)
}

// finish adds up, with random weights, each value that nothing uses and some others.
func (g *generator) finish() {
	cost := -1
	for x, v := range g.values {
		if g.used[x] && g.IntN(5) > 0 {
			continue
		}
		term := g.apply(builtin(mul.given(1, uniform(g.Rand, -1, 1, v.shape...)).then(sum(allAxes(v.shape)...)), x))
		if cost >= 0 {
			term = g.apply(builtin(add, cost, term))
		}
		cost = term
	}
}

// arithmetic is what TapeMachine does in place.
func (g *generator) arithmetic(x int) {
	o := oneOf(g.Rand, add, sub, mul)
	switch g.IntN(3) {
	case 0:
		g.offer(builtin(o, x, g.like(x)))
	case 1:
		g.offer(builtin(o.given(g.IntN(2), scalar(oneOf(g.Rand, 1, 2, 0.5))), x))
	default:
		g.offer(builtin(o.given(1, uniform(g.Rand, -2, 2, g.values[x].shape...)), x))
	}
}

func (g *generator) reshape(x int) {
	if len(g.values[x].shape) == 0 && !g.steps[x-len(g.inputs)].ours {
		return // the gradient comes back as a tensor, which Gorgonia's scalar operators refuse
	}
	n := size(g.values[x].shape)
	shape := make([]int, 1+g.IntN(3))
	for axis := range shape {
		for shape[axis] = 1 + g.IntN(n); n%shape[axis] != 0 || axis == len(shape)-1 && shape[axis] != n; {
			shape[axis]++
		}
		n /= shape[axis]
	}
	g.apply(builtin(reshape(shape...), x))
}

// alias gives x a second name, and uses one for our operators and the other for arithmetic.
func (g *generator) alias(x int) {
	g.reshape(x)
	names := []int{x, len(g.values) - 1}
	i := g.IntN(2)
	if g.toss() {
		g.ours(names[i])
	}
	g.arithmetic(names[1-i])
}

func (g *generator) rearrange(x int) {
	shape := g.values[x].shape
	if size(shape) == 1 {
		return
	}
	axis := g.IntN(len(shape))
	switch count := 1 + g.IntN(shape[axis]); {
	case g.toss():
		g.apply(builtin(transpose(g.Perm(len(shape))...), x))
	case g.IntN(4) == 0 && len(shape) < 4:
		g.offer(builtin(sum(axis), x))
	case len(shape) == 1 || size(resized(shape, count, axis)) > 1: // one element comes out a scalar, whatever its node's type
		g.apply(builtin(slice(axis, g.IntN(shape[axis]-count+1), count, 1), x))
	}
}

// function includes each pattern that Gorgonia rewrites. Some of the rewrites
// act only once BinaryXent has put Gorgonia's own constant 1 in the graph.
func (g *generator) function(x int) {
	one, plain := scalar(1), oneOf(g.Rand, smooth...)
	if plain.name == "Cube" && len(g.values[x].values) == 1 {
		return // LispMachine panics
	}
	// The factor keeps 1 ± a from any other use, as the rewrite of its Log destroys it.
	probability := squash.then(mul.given(1, scalar(0.875)))
	g.offer(builtin(oneOf(g.Rand,
		plain, plain, neg, neg.then(neg),
		squash.then(ln), exp.then(log1p), squash.then(neg, log1p),
		exp.then(sub.given(1, one)), squash.then(sub.given(0, one)),
		probability.then(add.given(0, one), ln), probability.then(sub.given(0, one), ln),
		probability.then(binaryXent.ofLabels(uniform(g.Rand, 0, 1, g.values[x].shape...))),
	), x))
}

// ofLabels makes a binary operation's second operand an input that has no gradient.
func (o operation) ofLabels(labels array) operation {
	return operation{o.name,
		func(b builder, in ...node) (node, error) { return o.build(b, in[0], b.input(labels)) },
		func(in ...array) array { return o.eval(in[0], labels) }}
}
