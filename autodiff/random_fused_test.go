package autodiff_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/maxshift-go/maxshift/op"
)

// fused applies Attention or LinearCrossEntropy, which have only a first derivative.
func (g *generator) fused(x int) {
	switch shape := g.values[x].shape; {
	case tooLong(shape):
	case len(shape) > 1 && g.toss():
		g.attention(x)
	case len(shape) > 0:
		g.linearLoss(x)
	}
}

func (g *generator) attention(q int) {
	shape := g.values[q].shape
	length, width := shape[len(shape)-2], shape[len(shape)-1]
	o := op.AttentionOptions{Causal: g.toss(), Scale: oneOf(g.Rand, 0, 0.5), Window: oneOf(g.Rand, 0, 0, 1, 2)}
	operands := []int{q, g.like(q), g.like(q)}
	if length == width && g.toss() {
		operands = append(operands, g.like(q)) // a bias
	}
	mask := g.mask([]int{length, length}, 1)
	batch := shape[:max(len(shape)-3, 0)]
	hasLengths, lengths := g.toss(), tabulate(batch, func([]int) number { return constant(float64(length)) })
	if hasLengths {
		lengths = tabulate(batch, func([]int) number { return constant(float64(g.IntN(length + 1))) })
	}
	seen := tabulate(append(slices.Clone(shape[:len(shape)-1]), length), func(index []int) number {
		n, query, key := int(lengths.at(index[:len(batch)]...).Real), index[len(index)-2], index[len(index)-1]
		ahead := key - (query + n - length)
		if key >= n || o.Causal && ahead > 0 || o.Window > 0 && max(ahead, -ahead) >= o.Window {
			return number{}
		}
		return mask.at(query, key)
	})
	g.offer(step{operation{fmt.Sprintf("op.Attention with %+v, mask %v and lengths %v", o, mask.shape, lengths.reals()),
		func(b builder, in ...node) (node, error) {
			o := o
			if o.Mask = b.mask(mask); len(in) > 3 {
				o.Bias = in[3]
			}
			if hasLengths {
				o.Lengths = b.integers(lengths.reshape(append(slices.Clone(batch), 1)...))
			}
			return o.Attention(in[0], in[1], in[2])
		},
		func(in ...array) array {
			scores := in[0].times(in[1].flipped()).each(scaled(cmp.Or(o.Scale, 1/math.Sqrt(float64(width)))))
			if len(in) > 3 {
				scores = scores.with(in[3], hyperdual.Add)
			}
			// A query that sees no key takes a softmax of them all, which is then zeroed.
			orAll := seen.with(seen.sum(len(shape)-1), func(sees, count number) number { return constant(max(sees.Real, 1-count.Real)) })
			return scores.softmax(orAll, len(shape)-1).with(seen, hyperdual.Mul).times(in[2])
		}}, operands, true})
}

func (g *generator) linearLoss(x int) {
	shape := g.values[x].shape
	last := len(shape) - 1
	rows, width := size(shape[:last]), shape[last]
	o, logits := g.lossOptions(), append(slices.Clone(shape[:last]), rows)
	sides, widthAxis := []int{width, rows}, 0
	if o.Transposed = g.toss(); o.Transposed {
		sides, widthAxis = []int{rows, width}, 1
	}
	// The weights are a Reshape, so they share their memory, and there are as many classes as rows.
	operands := []int{x, g.apply(builtin(reshape(sides...), g.like(x)))}
	if g.toss() {
		operands = append(operands, g.apply(builtin(mean(widthAxis), operands[1])))
	}
	indices, oneHot := g.labels(logits, unmasked, last)
	g.offer(step{operation{fmt.Sprintf("op.LinearCrossEntropy with %+v", o),
		func(b builder, in ...node) (node, error) {
			return o.LinearCrossEntropy(in[0], in[1], append(in, nil)[2], b.integers(indices))
		},
		func(in ...array) array {
			z := in[0].reshape(rows, width).times(in[1].transpose(widthAxis, 1-widthAxis)).reshape(logits...)
			if len(in) > 2 {
				z = z.with(in[2], hyperdual.Add)
			}
			return loss(o, z, oneHot, unmasked, last)
		}}, operands, true})
}
