package autodiff_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/num/hyperdual"
)

// These are the generator's steps that apply Gorgonia's operators.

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
	switch v := g.values[x]; {
	case len(v.shape) == 0 || g.toss():
		g.reshape(x)
	case g.IntN(4) > 0 || !v.awayFromZero(): // Dropout's rule takes a zero for dropped
		g.apply(builtin(concat(g.IntN(len(v.shape))), x))
	default:
		g.apply(builtin(dropout(oneOf(g.Rand, 0, 0.5)), x))
	}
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

// other applies one of the remaining operators for which autodiff has a rule.
func (g *generator) other(x int) {
	choices := []func(int){g.kinked, g.ofPositives}
	if size(g.values[x].shape) > 1 { // Gorgonia's own forward pass often fails on one element
		choices = append(choices, g.between, g.reduce, g.broadcast, g.broadcast, g.concat, g.byIndices, g.product, g.product)
	}
	oneOf(g.Rand, choices...)(x)
}

// awayFromZero reports whether rounding to float32 cannot change any sign in a.
func (a array) awayFromZero() bool {
	return !slices.ContainsFunc(a.reals(), func(v float64) bool { return math.Abs(v) < 1e-3 })
}

func (g *generator) kinked(x int) {
	if g.values[x].awayFromZero() {
		g.offer(builtin(oneOf(g.Rand, kinked...), x))
	}
}

func (g *generator) ofPositives(x int) {
	other := g.like(x)
	if positive := len(g.values); g.offer(builtin(exp.then(add.given(1, scalar(0.5))), x)) {
		g.offer(oneOf(g.Rand, builtin(oneOf(g.Rand, ofPositives...), positive), builtin(quotient, other, positive), builtin(pow, positive, other)))
	}
}

func (g *generator) between(x int) {
	if y := g.like(x); g.values[x].with(g.values[y], hyperdual.Sub).awayFromZero() {
		g.offer(builtin(oneOf(g.Rand, minBetween, maxBetween), x, y))
	}
}

func (g *generator) reduce(x int) {
	v, axes := g.values[x], g.axes(x)
	if slices.Sort(axes); len(v.shape) == 4 && axes[0] == 2 {
		return // Gorgonia's value is wrong, and autodiff refuses it
	}
	nearLargest := v.with(v.fold(larger, axes...), func(v, largest number) number {
		return constant(max(0, math.Copysign(1, v.Real-largest.Real+1e-3)))
	})
	if tied := slices.Max(nearLargest.sum(axes...).reals()) > 1; tied || g.toss() {
		g.offer(builtin(mean(axes...), x))
	} else {
		g.offer(builtin(maximum(axes...), x))
	}
}

// broadcast combines x with our log-sum-exp of a value like it.
func (g *generator) broadcast(x int) {
	axis, source := g.axes(x)[0], g.like(x)
	if shape := g.values[x].shape; size(shape) == shape[axis] || len(shape) == 4 && axis == 2 {
		return // Gorgonia's gradient panics on one element, and its Sum can along that axis
	}
	reduced := len(g.values)
	if !g.offer(step{logSumExp([]int{axis}, g.toss(), false, unmasked), []int{source}, true}) {
		return
	}
	if o := oneOf(g.Rand, add, sub, mul); g.toss() {
		g.offer(builtin(o.broadcast(0, []int{axis}), reduced, x))
	} else {
		g.offer(builtin(o.broadcast(1, []int{axis}), x, reduced))
	}
}

func (g *generator) concat(x int) {
	if size(g.values[x].shape) < 100 {
		g.apply(builtin(concat(g.axes(x)[0]), x, g.like(x)))
	}
}

// byIndices keeps to the first axis, as Gorgonia's value is wrong for some others.
func (g *generator) byIndices(x int) {
	length := g.values[x].shape[0]
	g.apply(builtin(byIndices(0, g.IntN(length), g.IntN(length)), x))
}

func (g *generator) product(x int) {
	shape, y := g.values[x].shape, g.like(x)
	switch rank := len(shape); {
	case tooLong(shape):
	case rank == 1:
		g.offer(builtin(oneOf(g.Rand, product, outerProduct), x, y))
	case rank == 2:
		g.offer(builtin(product, x, g.apply(builtin(transpose(1, 0), y))))
	case rank == 4 && g.toss():
		g.offer(builtin(convolution([]int{1, 0}, []int{1, 1}, []int{1, 1}), x, y))
	default:
		first := g.toss()
		g.offer(builtin(batchedProduct(first, !first), x, y))
	}
}
