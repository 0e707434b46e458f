package softmax

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The gradients, of probabilities p in xView and an upstream gradient g in yView.
// Those that are not guarded give NaN where p is zero and g is not finite.

// dominant is the constant of that name in package softmax.
const dominant = 0.75

func splitSum(t *loop.Tile) { split(t, func(_, g Vec) Vec { return simd.Pairwise(g, t.Add) }, false) }

func splitDot(t *loop.Tile) { split(t, func(p, g Vec) Vec { return sumOfProducts(t, p, g) }, true) }

func splitGuardedDot(t *loop.Tile) {
	split(t, func(p, g Vec) Vec { return sumOfProducts(t, p, t.Masked(t.Nonzero(p), g)) }, true)
}

func sumOfProducts(t *loop.Tile, a, b Vec) Vec {
	sum := t.Mul(a.At(0), b.At(0))
	for i := 1; i < len(a); i++ {
		sum = t.MulAdd(a.At(i), b.At(i), sum)
	}
	return sum
}

// split sums the p of the classes that are not dominant, and what addend makes of their p and g.
func split(t *loop.Tile, addend func(p, g Vec) Vec, products bool) {
	p, g := t.Read(xView, 0), t.Operands(yView)
	pivot, rest, dot := t.Running(splitPivot, 0, t.Add), t.KahanSum(splitRest), t.KahanSum(splitDotSum)
	withoutDominant := func() (sumOfP, sum Vec) {
		p, g := slices.Clone(p), slices.Clone(g)
		for i := range p {
			others := t.NotGreater(p.At(i), t.Constant(dominant))
			t.Assign(pivot, t.Copy(t.Select(others, pivot, g.At(i))))
			if p[i] = t.Masked(others, p.At(i))[0]; !products {
				g[i] = t.Masked(others, g.At(i))[0]
			}
		}
		return simd.Pairwise(p, t.Add), addend(p, g)
	}
	if t.InColumns() || len(p) == 1 {
		sumOfP, sum := withoutDominant()
		t.AddTo(rest, sumOfP)
		t.AddTo(dot, sum)
		return
	}

	// A row has one dominant class at most, so most steps need not look for it.
	sumOfP, sum := simd.AsVariable(simd.Pairwise(p, t.Add)), simd.AsVariable(addend(p, g))
	t.IfAny("dominant", t.AtLeast(sumOfP, t.Constant(dominant)), func() {
		otherP, others := withoutDominant()
		t.Assign(sum, others)
		t.Assign(sumOfP, otherP)
	})
	t.AddTo(rest, sumOfP)
	t.AddTo(dot, sum)
}

// centered returns scale·(g − Σ p·g), with the pivot taken out of both first.
func centered(t *loop.Tile) Vec {
	pivot, scale := t.Lane(splitPivot), t.Lane("gain")
	offset := t.Hoist("offset", func() Vec {
		return t.Mul(t.Sub(t.Constant(0), scale), t.NegMulAdd(pivot, t.LoadLane(splitRest+".Hi"), t.LoadLane(splitDotSum+".Hi")))
	})
	return t.MulAdd(t.Sub(t.Read(yView, 0), pivot), scale, offset)
}

func softmaxGradient(t *loop.Tile) {
	t.Write(dstView, t.MulAdd(centered(t), t.Operands(xView), t.Constant(0)))
}

func guardedSoftmaxGradient(t *loop.Tile) {
	p := t.Read(xView, 0)
	t.Write(dstView, t.MulAdd(t.Masked(t.Nonzero(p), centered(t)), p, t.Constant(0)))
}

func logSoftmaxGradient(t *loop.Tile) {
	scale, othersSum := t.Lane("gain"), t.Lane(splitDotSum+".Hi")
	sum := t.Hoist("sum", func() Vec { return t.Add(othersSum, t.LoadLane(splitPivot)) })
	share := t.Hoist("share", func() Vec { return t.Mul(t.LoadLane(splitPivot), t.LoadLane(splitRest+".Hi")) })
	counts := t.Hoist("counts", func() Vec { return t.Nonzero(scale) })

	p, g := t.Read(xView, 0), t.Read(yView, 0)
	others := t.NotGreater(p, t.Constant(dominant))
	t.Write(dstView, t.MaskedMul(counts, t.NegMulAdd(p, t.Select(others, sum, othersSum), t.Select(others, g, share)), scale))
}

func weightedSum(t *loop.Tile) {
	exps, weights := t.Read(xView, 0), t.Read(yView, 0)

	sizes := t.Mul(t.Abs(weights), t.Add(exps, t.TwoTo(exponentsOf(t.Program).peak-30)))
	magnitude := t.Running(splitPivot, 0, t.Add)
	t.Assign(magnitude, t.Add(magnitude, simd.Pairwise(sizes, t.Add)))

	others := t.NotEqual(exps, t.Lane(sumLargest))
	t.AddTo(t.Sum(splitDotSum), vmath.MaskedSum(t.Program, others, t.Mul(exps, weights)))
	t.AddTo(t.Sum(splitRest), t.Select(others, t.Constant(0), weights))
}
