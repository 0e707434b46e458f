package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// transposeTile moves a tile between rows and the columns of a buffer. The rows are a
// multiple of the width. It takes one group of each at a time, which needs no
// shuffle across groups; the last ones overlap, or overrun a shorter row.
func transposeTile(p *simd.Program, rows, columns string) {
	side := simd.GroupBytes / p.Size
	rowStride, columnStride := p.BytesIn(rows+".Stride"), p.BytesIn(columns+".Stride")
	firstRow, firstColumn := p.Int(rows+".Data"), p.Int(columns+".Data")
	left := p.Int("n")
	loop.Cover(p, "columns", left, side, func() {
		row, column := p.CopyInt(firstRow), p.CopyInt(firstColumn)
		loop.Cover(p, "rows", p.Int("lanes"), p.Width(), func() {
			v, at := make([]Vec, side), p.CopyInt(column)
			eachRow := func(f func(i, group int, a simd.Address)) {
				for i := range p.Width() {
					f(i%side, i/side, simd.Address{Base: row})
					p.AddInt(row, rowStride)
				}
			}
			eachColumn := func(f func(i int, a simd.Address)) {
				for i := range v {
					f(i, simd.Address{Base: at})
					p.AddInt(at, columnStride)
				}
			}
			if rows == "x" {
				eachRow(func(i, group int, a simd.Address) { v[i] = p.LoadGroup(v[i], group, a) })
				v = p.Transposed(v)
				eachColumn(func(i int, a simd.Address) { p.Store(a, v[i]) })
			} else {
				eachColumn(func(i int, a simd.Address) { v[i] = p.Load(a) })
				v = p.Transposed(v)
				eachRow(func(i, group int, a simd.Address) { p.StoreGroup(a, v[i], group) })
			}
			p.Advance(column, p.Bytes)
		})
		// Move on by a group, or by less if a whole one does not follow.
		for i := range side {
			p.IfAtLeast("follows", left, side+i+1, func() {
				p.Advance(firstRow, p.Size)
				p.AddInt(firstColumn, columnStride)
			})
		}
	})
}

func TempPack(p *simd.Program)   { transposeTile(p, "x", "dst") }
func TempUnpack(p *simd.Program) { transposeTile(p, "dst", "x") }

// interleave transposes a matrix whose entries are pieces of contiguous
// elements: piece j of row i of x becomes piece i of row j of dst. It
// copies whole vectors, whose excess the next piece overwrites.
func TempInterleave(p *simd.Program) {
	from, to := p.Int("x.Data"), p.Int("dst.Data")
	fromStride, piece := p.BytesIn("x.Stride"), p.BytesIn("span")
	loop.Times(p, "columns", p.Int("n"), func() {
		src, dst := p.CopyInt(from), p.CopyInt(to)
		loop.Cover(p, "pieces", p.Int("lanes"), 1, func() {
			loop.Loop{Name: "vectors", Count: p.CopyInt(piece), Unit: p.Bytes, End: loop.RoundUp}.Run(p, func(s *loop.Step) {
				p.Store(simd.Address{Base: dst, Index: s.Offset()}, p.Load(simd.Address{Base: src, Index: s.Offset()}))
			})
			p.AddInt(dst, piece)
			p.AddInt(src, fromStride)
		})
		p.AddInt(from, piece)
		p.AddInt(to, p.BytesIn("dst.Stride"))
	})
}
