package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

func differences(t *loop.Tile) {
	x, y := t.Read(xView, 0), t.Read(yView, 0)
	hi := t.Sub(x, y)
	lo := t.Sub(vmath.SubError(t.Program, nil, hi, x, y), t.Lane("total.Lo"))
	d := t.AddIf(t.Equal(lo, lo), t.Sub(hi, t.Lane("total.Hi")), lo) // the error of an infinity is NaN
	t.Write(dstView, t.Mul(d, constant(t.Program, "inverseTemperature")))
}

// logRatios returns r, where |r| ≤ 1, and there exp(r) − 1 − r.
func logRatios(t *loop.Tile) (r, near, tail Vec) {
	r = t.Sub(t.Read("z", 0), t.LaneInMemory("center"))
	near = t.AtLeast(t.Constant(1), t.Abs(r))
	small := t.Masked(near, r)

	series := []float64{0.5}
	for k := 3; k <= simd.ByFormat(t.Format, 10, 18); k++ {
		series = append(series, series[len(series)-1]/float64(k))
	}
	return r, near, t.Mul(t.Mul(vmath.Polynomial(t.Program, small, series, 1), small), small)
}

func divergence(t *loop.Tile) {
	r, near, tail := logRatios(t)
	p, q := t.Read(xView, 0), t.Read(yView, 0)
	far := t.Sub(t.Sub(q, p), t.MaskedMul(t.Nonzero(p), p, r))
	far = t.Select(t.Equal(r, t.NegInf()), t.Abs(r), far) // even if p has underflowed
	t.AddTo(t.Sum("divergence.terms"), t.Select(near, t.Mul(p, tail), far))
	t.AddTo(t.KahanSum("divergence.farQ"), t.Select(near, t.Constant(0), q))
}

func divergenceGradient(t *loop.Tile) {
	scale := t.Lane("scale")
	counts := t.Hoist("counts", func() Vec { return t.Nonzero(scale) })
	r, near, tail := logRatios(t)
	p := t.Read(xView, 0)
	excess := t.Mul(p, t.Add(r, tail))
	t.Update(yView, func(i int, q Vec) Vec {
		return t.MaskedMul(counts, t.Select(near.At(i), excess.At(i), t.Sub(q, p.At(i))), scale)
	})
}
