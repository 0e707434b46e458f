package softmax

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// softmaxOfFew is all of softmax, for columns of n elements and a prescale of 1.
func softmaxOfFew(p *simd.Program, n int) {
	from, to := rowsOf(p, xView, n), rowsOf(p, dstView, n)
	lanes := loop.Loop{Name: "lanes", Count: p.Int("loop.Lanes"), End: loop.Partial}
	inFlight, waitInDst := n, false
	if p.FewRegisters() {
		lanes.Steps, lanes.Pipelined = []int{max(6/n, 2), 1}, true
		if waitInDst = n >= 4; n == 5 {
			inFlight = 2
		}
	}
	lanes.Run(p, func(s *loop.Step) {
		s.Chains(s.Vectors, func(i int) {
			c := columns{s.Some(i, 1)}
			shift := shiftFor(p, simd.Pairwise(c.read(from), p.Max), false)

			var exps, largest, smaller Vec
			for rows := range slices.Chunk(from, inFlight) {
				x := p.Max(shift.floor, lessOffset(p, c.read(rows), shift.offset, false))
				power, expm1 := vmath.TableExp(p, constants, x, shift.rounder)
				for k := range rows {
					exp := p.MulAdd(power.At(k), expm1.At(k), power.At(k))
					if waitInDst {
						c.Write(c.at(to[len(exps)]), exp)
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
				exps = c.read(to)
			}
			for j, row := range to {
				c.Write(c.at(row), inverse.times(p, exps.At(j)))
			}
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
type columns struct{ *loop.Step }

func (c columns) at(row *simd.Value) loop.Cursor {
	return loop.Cursor{Address: simd.Address{Base: row, Index: c.Offset()}}
}

func (c columns) read(rows []*simd.Value) (v Vec) {
	for _, row := range rows {
		v = append(v, c.Read(c.at(row))...)
	}
	return v
}
