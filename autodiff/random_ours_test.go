package autodiff_test

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/num/hyperdual"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// ours applies one of our operators to x, with random options.
func (g *generator) ours(x int) {
	choices := []func(int) (operation, []int){g.logAddExp}
	if len(g.values[x].shape) > 0 {
		choices = append(choices, g.softmax, g.softmax, g.logSumExp, g.logSumExp, g.weighted, g.indexLoss, g.probabilityLoss, g.biased, g.biased, g.divergence)
		if !tooLong(g.values[x].shape) {
			choices = append(choices, g.scan)
		}
	}
	o, others := oneOf(g.Rand, choices...)(x)
	if others == nil && g.IntN(8) == 0 {
		o = o.inOtherDtype()
	}
	g.offer(step{o, append([]int{x}, others...), true})
}

func (o operation) inOtherDtype() operation {
	return operation{o.name + " in float64",
		func(b builder, in ...node) (node, error) {
			y, err := o.build(builder{b.Graph, tensor.Float64}, must(op.Cast(in[0], tensor.Float64)))
			if err != nil {
				return nil, err
			}
			return op.Cast(y, b.dtype)
		}, o.eval}
}

// axes returns one of x's axes, or sometimes several.
func (g *generator) axes(x int) []int {
	axes := g.Perm(len(g.values[x].shape))
	if g.IntN(3) > 0 {
		return axes[:1]
	}
	return axes[:1+g.IntN(len(axes))]
}

// mask returns no mask, or one that leaves each lane at least its first entry.
func (g *generator) mask(shape []int, axes ...int) array {
	if g.IntN(3) > 0 {
		return unmasked
	}
	return tabulate(shape, func(index []int) number {
		if slices.Max(pick(index, axes)) == 0 {
			return constant(1)
		}
		return constant(float64(g.IntN(2)))
	})
}

// integers returns a as an input of ints.
func (b builder) integers(a array) node {
	var values []int
	for _, v := range a.values {
		values = append(values, int(v.Real))
	}
	return b.Bind(graphtest.Tensor(values, a.shape...))
}

func (b builder) mask(a array) node {
	if len(a.shape) == 0 {
		return nil
	}
	return b.integers(a)
}

func (g *generator) softmax(x int) (operation, []int) {
	axes, o := g.axes(x), op.SoftmaxOptions{Temperature: oneOf(g.Rand, 1, 1, 2.5)}
	o.Exact = o.Temperature == 1 && g.IntN(4) == 0
	if g.toss() {
		return operation{fmt.Sprintf("op.LogSoftmax%v with %+v", axes, o),
			func(_ builder, in ...node) (node, error) { return o.LogSoftmax(in[0], axes...) },
			func(in ...array) array { return in[0].each(scaled(1/o.Temperature)).logSoftmax(unmasked, axes...) }}, nil
	}
	mask := g.mask(g.values[x].shape, axes...)
	return operation{fmt.Sprintf("op.Softmax%v with %+v and mask %v", axes, o, mask.shape),
		func(b builder, in ...node) (node, error) {
			o := o
			o.Mask = b.mask(mask)
			return o.Softmax(in[0], axes...)
		},
		func(in ...array) array { return in[0].each(scaled(1/o.Temperature)).softmax(mask, axes...) }}, nil
}

// log applies op.Log to a Softmax, which stays open to other uses, or to what
// it is given if that is positive.
func (g *generator) log(x int) {
	if len(g.values[x].shape) > 0 && g.toss() {
		o, _ := g.softmax(x)
		if g.offer(step{o, []int{x}, true}) {
			x = len(g.values) - 1
		}
	}
	g.offer(step{unary("op.Log", op.Log, hyperdual.Log), []int{x}, true})
}

func (g *generator) logSumExp(x int) (operation, []int) {
	axes := g.axes(x)
	return logSumExp(axes, g.toss(), g.IntN(4) == 0, g.mask(g.values[x].shape, axes...)), nil
}

func logSumExp(axes []int, keep, exact bool, mask array) operation {
	return operation{fmt.Sprint("op.LogSumExp", axes, " with KeepDims ", keep, ", Exact ", exact, " and mask ", mask.shape),
		func(b builder, in ...node) (node, error) {
			return op.LogSumExpOptions{KeepDims: keep, Exact: exact, Mask: b.mask(mask)}.LogSumExp(in[0], axes...)
		},
		func(in ...array) array {
			if keep {
				return in[0].logSumExp(mask, axes...)
			}
			return in[0].logSumExp(mask, axes...).drop(axes...)
		}}
}

// biased adds to x a value of its shape, or the mean of one along its first axis.
func (g *generator) biased(x int) (operation, []int) {
	axes, bias, function := g.axes(x), g.like(x), g.IntN(3)
	if len(g.values[x].shape) > 1 && g.toss() {
		bias = g.apply(builtin(mean(0), bias))
	}
	swapped := g.IntN(2)
	return operation{fmt.Sprint([]string{"op.Softmax", "op.LogSoftmax", "op.LogSumExp"}[function], axes, " with Bias at ", 1-swapped),
		func(_ builder, in ...node) (node, error) {
			o := op.SoftmaxOptions{Bias: in[1-swapped]}
			return []func(node, ...int) (node, error){o.Softmax, o.LogSoftmax, op.LogSumExpOptions{Bias: o.Bias}.LogSumExp}[function](in[swapped], axes...)
		},
		func(in ...array) array {
			sum := in[0].with(in[1], hyperdual.Add)
			return []array{sum.softmax(unmasked, axes...), sum.logSoftmax(unmasked, axes...), sum.logSumExp(unmasked, axes...).drop(axes...)}[function]
		}}, []int{bias}
}

func (g *generator) divergence(x int) (operation, []int) {
	like, axis := g.lossOptions(), g.axes(x)[0]
	o, mask := op.KLOptions{Temperature: like.Temperature, Reduction: like.Reduction}, g.mask(g.values[x].shape, axis)
	return operation{fmt.Sprintf("op.KL along %d with %+v and mask %v", axis, o, mask.shape),
		func(b builder, in ...node) (node, error) {
			o := o
			o.Mask = b.mask(mask)
			return o.KL(in[0], in[1], axis)
		},
		func(in ...array) array {
			x, targets := in[0].each(scaled(1/o.Temperature)), in[1].each(scaled(1/o.Temperature))
			logRatios := targets.logSoftmax(mask, axis).with(x.logSoftmax(mask, axis), hyperdual.Sub)
			return reduce(o.Reduction, logRatios.with(targets.softmax(mask, axis), hyperdual.Mul).sum(axis).drop(axis))
		}}, []int{g.like(x)}
}

func (g *generator) weighted(x int) (operation, []int) {
	axes := g.axes(x)
	if g.toss() {
		return signed(0, axes), []int{g.like(x)}
	}
	return operation{fmt.Sprint("weighted op.LogSumExp", axes),
		func(_ builder, in ...node) (node, error) {
			return op.LogSumExpOptions{Weights: in[1]}.LogSumExp(in[0], axes...)
		},
		func(in ...array) array { return in[0].logSumExp(in[1], axes...).drop(axes...) }}, []int{g.like(x)}
}

// signed is one of Signed's results: the logarithm (0) or the sign (1).
func signed(result int, axes []int) operation {
	return operation{fmt.Sprint([]string{"the logarithm", "the sign"}[result], " from Signed", axes),
		func(_ builder, in ...node) (node, error) {
			logAbs, sign, err := op.LogSumExpOptions{Weights: in[1]}.Signed(in[0], axes...)
			return []node{logAbs, sign}[result], err
		},
		func(in ...array) array {
			return in[0].each(hyperdual.Exp).with(in[1], hyperdual.Mul).sum(axes...).drop(axes...).each(func(s number) number {
				sign := math.Copysign(1, s.Real)
				return []number{hyperdual.Log(hyperdual.Scale(sign, s)), constant(sign)}[result]
			})
		}}
}

// bothResults multiplies Signed's two results.
func (g *generator) bothResults(x int) {
	if len(g.values[x].shape) == 0 {
		return
	}
	axes, operands := g.axes(x), []int{x, g.like(x)}
	if logAbs := len(g.values); g.offer(step{signed(0, axes), operands, true}) {
		g.apply(builtin(mul, logAbs, g.apply(step{signed(1, axes), operands, true})))
	}
}

func logAddExp(x, y number) number {
	return hyperdual.Log(hyperdual.Add(hyperdual.Exp(x), hyperdual.Exp(y)))
}

func (g *generator) logAddExp(x int) (operation, []int) {
	o := binary("op.LogAddExp", op.LogAddExp, logAddExp)
	if shape := g.values[x].shape; g.toss() {
		return o.given(g.IntN(2), uniform(g.Rand, -1, 1, shape[g.IntN(len(shape)+1):]...)), nil
	}
	return o, []int{g.like(x)}
}

func (g *generator) scan(x int) (operation, []int) {
	axis, reverse := g.axes(x)[0], g.toss()
	return operation{fmt.Sprint("op.LogCumSumExp along ", axis, " with Reverse ", reverse),
		func(_ builder, in ...node) (node, error) {
			return op.LogCumSumExpOptions{Reverse: reverse}.LogCumSumExp(in[0], axis)
		},
		func(in ...array) array {
			terms := in[0].each(hyperdual.Exp)
			return tabulate(terms.shape, func(index []int) (total number) {
				from, to := 0, index[axis]
				if reverse {
					from, to = index[axis], terms.shape[axis]-1
				}
				for index[axis] = from; index[axis] <= to; index[axis]++ {
					total = hyperdual.Add(total, terms.at(index...))
				}
				return hyperdual.Log(total)
			})
		}}, nil
}

func (g *generator) lossOptions() op.CrossEntropyOptions {
	return op.CrossEntropyOptions{Reduction: oneOf(g.Rand, op.Mean, op.Sum, op.None), LabelSmoothing: oneOf(g.Rand, 0, 0, 0.25), Temperature: oneOf(g.Rand, 1, 1, 2.5)}
}

// loss is the cross-entropy of logits x and probabilities.
func loss(o op.CrossEntropyOptions, x, targets, mask array, axis int) array {
	allowed := x.with(mask, func(_, m number) number { return m })
	even := allowed.with(allowed.sum(axis), div)
	targets = targets.each(scaled(1-o.LabelSmoothing)).with(even.each(scaled(o.LabelSmoothing)), hyperdual.Add)
	return reduce(o.Reduction, x.each(scaled(1/o.Temperature)).logSoftmax(mask, axis).with(targets, hyperdual.Mul).sum(axis).drop(axis).each(scaled(-1)))
}

func reduce(reduction op.Reduction, lanes array) array {
	switch reduction {
	case op.Mean:
		lanes = lanes.each(scaled(1 / float64(len(lanes.values))))
	case op.None:
		return lanes
	}
	return array{nil, []number{lanes.total()}}
}

// labels returns a class that mask allows for each lane, as indices and as probabilities.
func (g *generator) labels(shape []int, mask array, axis int) (indices, oneHot array) {
	indices = tabulate(resized(shape, 1, axis), func(index []int) number {
		index[axis] = g.IntN(shape[axis])
		return constant(float64(index[axis]) * mask.at(index...).Real)
	})
	return indices.drop(axis), tabulate(shape, func(index []int) number {
		if int(indices.at(index...).Real) == index[axis] {
			return constant(1)
		}
		return number{}
	})
}

func (g *generator) indexLoss(x int) (operation, []int) {
	o, axis := g.lossOptions(), g.axes(x)[0]
	o.Exact = g.IntN(4) == 0
	mask := g.mask(g.values[x].shape, axis)
	indices, oneHot := g.labels(g.values[x].shape, mask, axis)
	return operation{fmt.Sprintf("op.CrossEntropy of indices along %d with %+v and mask %v", axis, o, mask.shape),
		func(b builder, in ...node) (node, error) {
			o := o
			o.Mask = b.mask(mask)
			return o.CrossEntropy(in[0], b.integers(indices), axis)
		},
		func(in ...array) array { return loss(o, in[0], oneHot, mask, axis) }}, nil
}

func (g *generator) probabilityLoss(x int) (operation, []int) {
	o, axis := g.lossOptions(), g.axes(x)[0]
	return operation{fmt.Sprintf("op.CrossEntropy of probabilities along %d with %+v", axis, o),
		func(_ builder, in ...node) (node, error) { return o.CrossEntropy(in[0], in[1], axis) },
		func(in ...array) array { return loss(o, in[0], in[1], unmasked, axis) }}, []int{g.like(x)}
}
