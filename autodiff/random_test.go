package autodiff_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

var (
	graphCount = flag.Int("graphs", 300, "how many random graphs to check")
	firstGraph = flag.Int("first-graph", 0, "the seed of the first random graph")
)

// Random graphs mix our operators with Gorgonia's, and must agree with the
// oracle on every instruction set, and whether or not they are cloned or compiled.
//
// Through autodiff every graph must. With gorgonia.Grad and on LispMachine,
// Gorgonia is often wrong without us: some of its rules are; arithmetic in place
// overwrites what a Reshape aliases, be it an input, a value or a gradient; a
// scalar's gradient comes back from Reshape as a tensor; LispMachine's
// HadamardProd overwrites operands of one element. So a graph that fails is built
// again with a stand-in for each of our operators, and is left out if that fails
// too. So is one that we refuse, for a result that nothing can protect. Comments
// in the generator name the patterns that it leaves out from the start.
//
// The flags -graphs and -first-graph choose the seeds.
func TestRandomGraphs(t *testing.T) {
	count := *graphCount
	if testing.Short() {
		count /= 20
	}
	machines := map[string]autodiff.Machine{"gorgonia.Grad": autodiff.Tape, "LispMachine": autodiff.Lisp}
	runs, leftOut := 0, map[string]int{}
	for seed := *firstGraph; seed < *firstGraph+count; seed++ {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		p := generate(random)
		want := p.derivatives(random)
		for set := range isa.Each {
			p.cloning, p.compiling = oneOf(random, clonings...), oneOf(random, compilings...)
			runs++
			if err := p.throughAutodiff(want); err != nil {
				t.Errorf("graph %d on %v, autodiff: %v\n%v", seed, set, err, p)
			}
			for name, machine := range machines {
				p := p
				if machine == autodiff.Lisp {
					p = p.withPrivateReshapes()
				}
				switch err := p.onMachine(machine, want); {
				case err == nil:
				case strings.Contains(err.Error(), "add 0 to it before"),
					p.withStandIns(machine).onMachine(machine, want) != nil:
					leftOut[name]++
				default:
					t.Errorf("graph %d on %v, %s: %v\n%v", seed, set, name, err, p)
				}
			}
		}
	}
	for name, n := range leftOut {
		t.Logf("%s: left out %d of %d runs", name, n, runs)
		if count >= 100 && n > runs*2/5 {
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
		shape = largeShape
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
			g.reshape, g.alias, g.alias, g.alias, g.rearrange, g.rearrange, g.function, g.function, g.other, g.other, g.other)(x)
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

// tooLong reports whether the oracle would take too long over a product or a scan of this shape.
func tooLong(shape []int) bool { return size(shape) > 100 && !slices.Equal(shape, largeShape) }

// largeShape is enough for the operators to reuse their memory.
var largeShape = []int{20, 30}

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
