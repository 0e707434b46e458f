package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

func maskZeroWeights(t *loop.Tile) {
	t.Write(dstView, t.Select(t.Nonzero(t.Read(yView, 0)), t.Read(xView, 0), t.NegInf()))
}

func weightedSum(t *loop.Tile) {
	exps, weights := t.Read(xView, 0), t.Read(yView, 0)

	sizes := t.Mul(t.Abs(weights), t.Add(exps, t.TwoTo(exponentsOf(t.Program).peak-30)))
	magnitude := t.Running("weighted.magnitude", 0, t.Add)
	t.Assign(magnitude, t.Add(magnitude, simd.Pairwise(sizes, t.Add)))

	others := t.NotEqual(exps, t.Lane(sumLargest))
	t.AddTo(t.Sum("weighted.others"), vmath.MaskedSum(t.Program, others, t.Mul(exps, weights)))
	t.AddTo(t.Sum("weighted.ofLargest"), t.Select(others, t.Constant(0), weights))
}

// As in package softmax.
const maxWeightBits, maxCancellation = 30, 8

func finishWeightedSum(p *simd.Program) {
	loop.Loop{Name: "lanes", Count: p.Int("loop.Lanes"), End: loop.RoundUp}.Run(p, func(s *loop.Step) {
		read := func(field string) Vec { return s.Read(s.Array(field)) }
		peak, one := read(logPeak+".Hi"), p.Constant(1)
		// total returns others + (weight + weightLo)·peak.
		total := func(weight, weightLo Vec) Vec {
			small := p.MulAdd(weightLo, peak, p.MulAdd(weight, read(logPeak+".Lo"), read("weighted.others.Lo")))
			return p.Add(p.MulAdd(weight, peak, read("weighted.others.Hi")), small)
		}
		weight, weightLo := read("weighted.ofLargest.Hi"), read("weighted.ofLargest.Lo")
		sum := total(weight, weightLo)
		size := p.Abs(sum)
		sign, inverse := p.Or(p.Xor(sum, size), one), p.Div(one, sum)

		lessOne, err := vmath.TwoSum(p, weight, p.Sub(p.Constant(0), sign))
		excess := p.Mul(sign, total(lessOne, p.Add(weightLo, err)))
		above := p.AtLeast(excess, p.Constant(0))
		s.Write(s.Array("weighted.direction"), p.Select(above, one, p.Constant(-1)))
		excess = p.Mul(p.Abs(excess), p.Select(above, one, p.Mul(peak, p.Abs(inverse))))

		serves := p.Both(p.AtLeast(p.Mul(peak, p.TwoTo(maxWeightBits)), size), p.AtLeast(size, p.Mul(peak, p.TwoTo(-maxWeightBits))))
		serves = p.Both(serves, p.AtLeast(p.Mul(size, p.Constant(maxCancellation)), read("weighted.magnitude")))
		serves = p.Both(serves, p.NotEqual(read(maxValue), p.NegInf()))
		s.Write(s.Array("weighted.inverse"), p.Masked(serves, inverse))
		s.Write(s.Array("weighted.sign"), sign)
		s.Write(s.Array(sumRest+".Hi"), p.Masked(serves, excess))
		s.Write(s.Array(sumRest+".Lo"), p.Constant(0))
	})
}
