package loop

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// An Accumulator reduces each lane of a Tile to a few numbers, such as a sum and
// its rounding error, which end up in arrays of the arguments.
type Accumulator struct {
	Parts []simd.Vec // variables

	// TwoSum adds to a compensated sum, and returns the rounding error. Without it the sum is Kahan's.
	TwoSum func(p *simd.Program, a, b simd.Vec) (sum, err simd.Vec)

	start  float64
	fields []string
	merge  Merge
	merged int // the leading parts that rows merge; the others end as zero

	// A compensated sum's last two parts take in what is pending once for each step.
	// Until then it is sums of ever fewer vectors, so that they add up in pairs.
	pending simd.Vec
	added   int
}

// A Merge combines the Parts of two accumulators.
type Merge func(a, b []simd.Vec) []simd.Vec

// Accumulator returns the one for the given fields, whose parts all begin as start.
func (t *Tile) Accumulator(start float64, merge Merge, fields ...string) *Accumulator {
	if i := slices.IndexFunc(t.accumulators, func(a *Accumulator) bool { return a.fields[0] == fields[0] }); i >= 0 {
		return t.accumulators[i]
	}
	a := &Accumulator{start: start, fields: fields, merge: merge, merged: len(fields)}
	t.Within(t.laneStart, func() {
		for _, field := range fields {
			if t.columns {
				a.Parts = append(a.Parts, simd.AsVariable(t.Load(t.ofLane(field))))
			} else {
				a.Parts = append(a.Parts, t.Variable(t.Constant(start)))
			}
		}
	})
	t.accumulators = append(t.accumulators, a)
	return a
}

// Running returns the variable of an accumulator of one part, which combines by op.
func (t *Tile) Running(field string, start float64, op func(a, b simd.Vec) simd.Vec) simd.Vec {
	return t.Accumulator(start, func(a, b []simd.Vec) []simd.Vec { return []simd.Vec{op(a[0], b[0])} }, field).Parts[0]
}

// Maximum leaves the lane's largest v in a field.
func (t *Tile) Maximum(field string, v simd.Vec) {
	largest := t.Running(field, NegInf, t.Max)
	t.Assign(largest, t.Max(simd.Pairwise(v, t.Max), largest))
}

// MaximumOf is Maximum for the elements of a view, with no load of its own for most.
func (t *Tile) MaximumOf(field, view string) {
	largest := t.Running(field, NegInf, t.Max)
	var v simd.Vec
	t.Each(view, NegInf, func(i int, x simd.Vec) {
		switch {
		case t.Vectors == 1:
			t.Assign(largest, t.Max(largest, x))
		case i == 0:
			v = t.InRegister(x)
		default:
			v = t.Max(v, x)
		}
	})
	if v != nil {
		t.Maximum(field, v)
	}
}

// Sum returns the accumulator of a sum, in field.Hi, whose rounding errors add up in field.Lo.
func (t *Tile) Sum(field string) *Accumulator {
	a := t.Accumulator(0, func(a, b []simd.Vec) []simd.Vec {
		hi, err := vmath.TwoSum(t.Program, a[0], b[0])
		return []simd.Vec{hi, t.Add(t.Add(a[1], b[1]), err)}
	}, field+".Hi", field+".Lo")
	a.TwoSum = vmath.TwoSum
	return a
}

// KahanSum is a cheaper Sum, whose error is a few roundings of its terms'
// magnitudes, however many they are.
func (t *Tile) KahanSum(field string) *Accumulator {
	a := t.Accumulator(0, func(a, b []simd.Vec) (sums []simd.Vec) {
		for i := range a {
			sums = append(sums, t.Add(a[i], b[i]))
		}
		return sums
	}, field+".Hi", field+".Lo")
	if a.merged = 1; !t.columns {
		// Along a row, each of Kahan's steps would wait for the last one's error. So the
		// errors add up apart, and join the sum at the row's end.
		a.TwoSum = vmath.FastTwoSum
	}
	return a
}

// AddTo adds the vectors of v to a, whose last two parts are a sum and its rounding error.
func (t *Tile) AddTo(a *Accumulator, v simd.Vec) {
	v = simd.Pairwise(v, t.Add)
	for carries := a.added; carries%2 == 1; carries /= 2 {
		last := len(a.pending) - 1
		v, a.pending = t.Add(v, a.pending[last:]), a.pending[:last]
	}
	if a.added == 1 && t.step.Pipelined && t.total > 2 { // which has one sum, and no register to keep this in
		t.Store(t.Field(fieldSpill), v)
		v = simd.InMemory(t.Field(fieldSpill))
	}
	a.pending, a.added = append(a.pending, v...), a.added+1
}

// endStep adds what is pending to each sum. Only the additions within a step
// round, so a sum's error does not grow with the length of the lane.
func (t *Tile) endStep() {
	for _, a := range t.accumulators {
		if a.pending != nil {
			t.compensate(a, a.pending)
			a.pending, a.added = nil, 0
		}
		if t.columns {
			for i, v := range a.Parts {
				t.Store(t.ofLane(a.fields[i]), v)
			}
		}
	}
}

func (t *Tile) compensate(a *Accumulator, v simd.Vec) {
	sum, sumLo := a.Parts[len(a.Parts)-2], a.Parts[len(a.Parts)-1]
	if a.TwoSum == nil {
		addend := t.Add(v, sumLo)
		hi := t.Add(sum, addend)
		t.Assign(sumLo, t.Sub(addend, t.Sub(hi, sum)))
		t.Assign(sum, hi)
		return
	}
	hi, err := a.TwoSum(t.Program, sum, v)
	t.Assign(sumLo, t.Add(sumLo, err))
	t.Assign(sum, hi)
}
