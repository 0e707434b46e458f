package softmax

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// The gradients, of probabilities p in xView and an upstream gradient g in yView.
// Those that are not guarded give NaN where p is zero and g is not finite.

// dominant is the constant of that name in package softmax.
const dominant = 0.75

func sumUpstream(t *loop.Tile) {
	sumWithoutDominant(t, func(_, g Vec) Vec { return simd.Pairwise(g, t.Add) }, false)
}

func sumProducts(t *loop.Tile) {
	sumWithoutDominant(t, func(p, g Vec) Vec { return sumOfProducts(t, p, g) }, true)
}

func sumGuardedProducts(t *loop.Tile) {
	sumWithoutDominant(t, func(p, g Vec) Vec { return sumOfProducts(t, p, t.Masked(t.Nonzero(p), g)) }, true)
}

func sumOfProducts(t *loop.Tile, a, b Vec) Vec {
	sum := t.Mul(a.At(0), b.At(0))
	for i := 1; i < len(a); i++ {
		sum = t.MulAdd(a.At(i), b.At(i), sum)
	}
	return sum
}

// sumWithoutDominant sums the p of the classes that are not dominant, and what addend makes of their p and g.
func sumWithoutDominant(t *loop.Tile, addend func(p, g Vec) Vec, products bool) {
	p, g := t.Read(xView, 0), t.Operands(yView)
	atDominant, rest, dot := t.Running(dominantG, 0, t.Add), t.KahanSum(otherP), t.KahanSum(otherG)
	withoutDominant := func() (sumOfP, sum Vec) {
		p, g := slices.Clone(p), slices.Clone(g)
		for i := range p {
			others := t.NotGreater(p.At(i), t.Constant(dominant))
			t.Assign(atDominant, t.Copy(t.Select(others, atDominant, g.At(i))))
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
		onlyP, others := withoutDominant()
		t.Assign(sum, others)
		t.Assign(sumOfP, onlyP)
	})
	t.AddTo(rest, sumOfP)
	t.AddTo(dot, sum)
}

func findLargeSums(p *simd.Program) {
	checkLanes(p, func(s *loop.Step, check func(Vec)) {
		dot, g := s.Read(s.Array(otherG+".Hi")), s.Read(s.Array(dominantG))
		check(s.AtLeast(s.TwoTo(63), s.Add(s.Abs(dot), s.Abs(g))))
	})
}

// centered returns scale·(g − Σ p·g), with the dominant class's g taken out of both first.
func centered(t *loop.Tile) Vec {
	atDominant, scale := t.Lane(dominantG), t.Lane("scale")
	offset := t.Hoist("offset", func() Vec {
		return t.Mul(t.Sub(t.Constant(0), scale), t.NegMulAdd(atDominant, t.LoadLane(otherP+".Hi"), t.LoadLane(otherG+".Hi")))
	})
	return t.MulAdd(t.Sub(t.Read(yView, 0), atDominant), scale, offset)
}

func softmaxGradient(t *loop.Tile) {
	t.Write(dstView, t.MulAdd(centered(t), t.Operands(xView), t.Constant(0)))
}

func guardedSoftmaxGradient(t *loop.Tile) {
	p := t.Read(xView, 0)
	t.Write(dstView, t.MulAdd(t.Masked(t.Nonzero(p), centered(t)), p, t.Constant(0)))
}

func logSoftmaxGradient(t *loop.Tile) {
	scale, othersSum := t.Lane("scale"), t.Lane(otherG+".Hi")
	sum := t.Hoist("sum", func() Vec { return t.Add(othersSum, t.LoadLane(dominantG)) })
	share := t.Hoist("share", func() Vec { return t.Mul(t.LoadLane(dominantG), t.LoadLane(otherP+".Hi")) })
	counts := t.Hoist("counts", func() Vec { return t.Nonzero(scale) })

	p, g := t.Read(xView, 0), t.Read(yView, 0)
	others := t.NotGreater(p, t.Constant(dominant))
	t.Write(dstView, t.MaskedMul(counts, t.NegMulAdd(p, t.Select(others, sum, othersSum), t.Select(others, g, share)), scale))
}
