package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The maximum, the shift and the sum of the exponentials.

func findMax(t *loop.Tile) { t.MaximumOf(maxValue, xView) }

// A shift has the fields of type maxima in package softmax, which explains them.
type shift struct{ offset, top, floor, rounder Vec }

func shiftFor(p *simd.Program, largest Vec, prescale bool) (s shift) {
	e := exponentsOf(p)
	largest = p.Masked(p.NotEqual(largest, p.NegInf()), largest)
	s.offset = p.Masked(p.AtLeast(p.Abs(largest), constant(p, "largeMax")), largest)
	s.top = lessOffset(p, largest, s.offset, prescale)
	s.floor = p.NegMulAdd(constant(p, "ln2"), p.Constant(float64(e.span)), s.top)
	power := p.Sub(p.NegMulAdd(s.top, constant(p, "perLn2"), vmath.Rounder(p, 0)), p.Constant(math.Ldexp(1.5, p.Precision-1)-float64(e.peak)))
	s.rounder = p.Add(power, vmath.Rounder(p, simd.Log2(p.TableSize())))
	return s
}

func chooseShift(p *simd.Program) {
	offsets := p.Variable(p.Constant(0))
	loop.Lanes(p, func(s *loop.Step) {
		shift := shiftFor(p, s.Read(s.Array(maxValue)), true)
		s.Assign(offsets, s.Or(offsets, simd.Pairwise(shift.offset, s.Or)))
		s.Write(s.Array(maxOffset), shift.offset)
		s.Write(s.Array(maxTop), shift.top)
		s.Write(s.Array(maxFloor), shift.floor)
		s.Write(s.Array(maxRounder), shift.rounder)
	})
	p.StoreAny(p.Field("found"), p.Nonzero(offsets))
}

// lessOffset takes the difference of equal infinities as zero.
func lessOffset(p *simd.Program, x, offset Vec, prescale bool) Vec {
	if x = p.MaskedSub(p.NotEqual(x, offset), x, offset); prescale {
		return p.Mul(x, constant(p, "prescale"))
	}
	return x
}

func subtractOffset(t *loop.Tile) {
	t.Write(dstView, lessOffset(t.Program, t.Read(xView, 0), t.Lane(maxOffset), true))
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
	sum.TwoSum = vmath.TwoSumOfPositives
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
	t.PrefetchView(nextResult, prefetchBytes)
	t.PrefetchView(nextView, prefetchBytes)
	t.MaximumOf(nextMax, nextView)
}

func maskNext(t *loop.Tile) {
	next := t.Select(t.ReadBools(nextMask), t.Read(nextView, loop.NegInf), t.NegInf())
	t.Write(nextMasked, next)
	t.Maximum(nextMax, next)
}
