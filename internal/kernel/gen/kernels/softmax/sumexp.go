package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The maximum, the shift and the sum of the exponentials.

func findMax(t *loop.Tile) { t.MaximumOf(maxValue, xView) }

func chooseShift(p *simd.Program) {
	e, offsets := exponentsOf(p), p.Variable(p.Constant(0))
	loop.Lanes(p, loop.MaxStep, func(s *loop.Step) {
		largest := s.Read(s.Array(maxValue))
		largest = s.Masked(s.NotEqual(largest, s.NegInf()), largest)
		offset := s.Masked(s.AtLeast(s.Abs(largest), constant(p, "largeMax")), largest)
		top := s.Mul(s.MaskedSub(s.NotEqual(largest, offset), largest, offset), constant(p, "prescale"))
		s.Assign(offsets, s.Or(offsets, simd.Pairwise(offset, s.Or)))
		s.Write(s.Array(maxOffset), offset)
		s.Write(s.Array(maxTop), top)
		s.Write(s.Array(maxFloor), s.NegMulAdd(constant(p, "ln2"), s.Constant(float64(e.span)), top))

		shift := s.Sub(s.NegMulAdd(top, constant(p, "perLn2"), vmath.Rounder(p, 0)), vmath.Rounder(p, 0))
		s.Write(s.Array(maxRounder), s.Add(s.Add(shift, s.Constant(float64(e.peak))), vmath.Rounder(p, simd.Log2(s.TableSize()))))
	})
	p.StoreAny(p.Field("found"), p.Nonzero(offsets))
}

func subtractOffset(t *loop.Tile) {
	x, offset := t.Read(xView, 0), t.Lane(maxOffset)
	t.Write(dstView, t.Mul(t.MaskedSub(t.NotEqual(x, offset), x, offset), constant(t.Program, "prescale")))
}

func sumExp(t *loop.Tile) { sumAllButLargest(t, exponentials(t)) }

func storeExp(t *loop.Tile) {
	exps := exponentials(t)
	t.Write(dstView, exps)
	sumAllButLargest(t, exps)
}

// exponentials raises x to the floor first. That keeps every result normal, and is
// cheaper than making the smallest zero.
func exponentials(t *loop.Tile) Vec {
	var x Vec
	t.Each(xView, loop.NegInf, func(_ int, v Vec) { x = append(x, t.Max(t.LaneInMemory(maxFloor), v)...) })
	power, expm1 := vmath.TableExp(t.Program, constants, x, t.LaneInMemory(maxRounder))
	return t.MulAdd(power, expm1, power)
}

// sumAllButLargest compares each exponential with the largest so far. The smaller
// goes to the sum, as does any NaN.
func sumAllButLargest(t *loop.Tile, exps Vec) {
	merge := func(a, b []Vec) []Vec {
		others, err := vmath.TwoSumOfPositives(t.Program, a[1], b[1])
		hi, lastErr := vmath.TwoSumOfPositives(t.Program, others, t.Min(a[0], b[0]))
		return []Vec{t.Max(a[0], b[0]), hi, t.Add(t.Add(t.Add(a[2], b[2]), err), lastErr)}
	}
	sum := t.Accumulator(0, merge, sumLargest, sumRest+".Hi", sumRest+".Lo")
	largest, smaller := sum.Parts[0], Vec{}
	for i := range exps {
		smaller = append(smaller, t.Min(largest, exps.At(i))...)
		t.Assign(largest, t.Max(exps.At(i), largest))
	}
	t.AddTo(sum, smaller)
}

// The exponentials keep the arithmetic units busy and leave the memory system
// idle, so the next two work on the following tile meanwhile.

func findNextMax(t *loop.Tile) {
	t.PrefetchView(prefetched)
	t.MaximumOf(nextMax, nextView)
}

func maskNext(t *loop.Tile) {
	next := t.Select(t.ReadBools(nextMask), t.Read(nextView, loop.NegInf), t.NegInf())
	t.Write(nextMasked, next)
	t.Maximum(nextMax, next)
}
