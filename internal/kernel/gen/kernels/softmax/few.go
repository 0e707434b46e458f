package softmax

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// These microkernels are a whole function, for columns of n elements and a prescale of 1.

func softmaxOfFew(p *simd.Program, n int) {
	inFlight, waitInDst := n, p.FewRegisters() && n >= 4
	if p.FewRegisters() && n == 5 {
		inFlight = 2
	}
	eachVectorOfLanes(p, n, max(6/n, 2), func(c columns) {
		var exps, largest, smaller Vec
		for rows := range slices.Chunk(c.x, inFlight) {
			power, expm1 := c.exponentials(rows)
			for k := range rows {
				exp := p.MulAdd(power.At(k), expm1.At(k), power.At(k))
				if waitInDst {
					c.Write(c.at(c.dst[len(exps)]), exp)
				}
				if exps = append(exps, exp...); largest == nil {
					largest = exp
				} else {
					smaller, largest = append(smaller, p.Min(largest, exp)...), p.Max(exp, largest)
				}
			}
		}

		inverse := inverseOf(p, largest, simd.Pairwise(smaller, p.Add), nil)
		if waitInDst {
			exps = c.read(c.dst)
		}
		for j, row := range c.dst {
			c.Write(c.at(row), inverse.times(p, exps.At(j)))
		}
	})
}

// logSoftmaxOfFew keeps the sum's rounding error, since the largest result is as
// accurate as the sum of the rest and no more.
func logSoftmaxOfFew(p *simd.Program, n int) {
	eachVectorOfLanes(p, n, 3, func(c columns) {
		largest, rest, restLo := Vec(nil), Vec(nil), p.Constant(0)
		for k := range n {
			power, expm1 := c.exponentials(c.x[k : k+1])
			switch exp := p.MulAdd(power, expm1, power); k {
			case 0:
				largest = exp
			case 1:
				keepNaN := p.Sub(largest, largest) // zero, or a NaN that Min would drop
				rest, largest = p.Add(p.Min(largest, exp), keepNaN), p.Max(exp, largest)
			default:
				sum, err := vmath.TwoSumOfPositives(p, rest, p.Min(largest, exp))
				rest, restLo, largest = sum, p.Add(restLo, err), p.Max(exp, largest)
			}
		}

		peak, peakLo := peakOf(p, c.top, c.rounder)
		quotient, quotientLo := overPeak(p, rest, restLo, peak, peakLo)
		log := log1pOfQuotient(p, func() (_, _, _ Vec) { return rest, quotient, quotientLo })
		for j, row := range c.dst {
			c.Write(c.at(row), lessTopAndLog(p, lessOffset(p, c.read(c.x[j:j+1]), c.offset, false), c.top, log))
		}
	})
}

// eachVectorOfLanes finds the lanes' shift, and calls body. That is one long chain of
// instructions, so several are pipelined, except on NEON, which lacks the registers.
func eachVectorOfLanes(p *simd.Program, n, chains int, body func(columns)) {
	x, dst := rowsOf(p, xView, n), rowsOf(p, dstView, n)
	lanes := loop.Loop{Name: "lanes", Count: p.Int("loop.Lanes"), End: loop.Partial}
	if p.Bytes > simd.GroupBytes {
		lanes.Steps, lanes.Pipelined = []int{chains, 1}, true
	}
	lanes.Run(p, func(s *loop.Step) {
		s.Chains(s.Vectors, func(i int) {
			c := columns{Step: s.Some(i, 1), x: x, dst: dst}
			c.shift = shiftFor(p, simd.Pairwise(c.read(x), p.Max), false)
			body(c)
		})
	})
}

// rowsOf returns pointers to the first n rows of a view.
func rowsOf(p *simd.Program, view string, n int) []*simd.Value {
	rows, stride := []*simd.Value{p.Int(view + ".Data")}, p.BytesIn(view+".Stride")
	for len(rows) < n {
		rows = append(rows, p.Pointer(simd.Address{Base: rows[len(rows)-1], Index: stride}))
	}
	return rows
}

// columns are one vector's worth of them.
type columns struct {
	*loop.Step
	shift
	x, dst []*simd.Value // the rows
}

func (c columns) exponentials(rows []*simd.Value) (power, expm1 Vec) {
	x := c.Max(c.floor, lessOffset(c.Program, c.read(rows), c.offset, false))
	return vmath.TableExp(c.Program, constants, x, c.rounder)
}

func (c columns) at(row *simd.Value) loop.Cursor {
	return loop.Cursor{Address: simd.Address{Base: row, Index: c.Offset()}}
}

func (c columns) read(rows []*simd.Value) (v Vec) {
	for _, row := range rows {
		v = append(v, c.Read(c.at(row))...)
	}
	return v
}
