package kernels

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// The kernels that move a scan's tiles in and out.

func scanWiden(p *simd.Program)  { convertRun(p, simd.Native, simd.Float32) }
func scanNarrow(p *simd.Program) { convertRun(p, simd.Float32, simd.Native) }

func convertRun(p *simd.Program, to, from simd.Element) {
	loop.Loop{Name: "run", Count: p.Int("move.columns"), Steps: []int{4, 1}}.Run(p, func(s *loop.Step) {
		s.Write(s.Slice("move.to", to), s.Read(s.Slice("move.from", from)))
	})
}

// scanTranspose transposes a matrix in whole squares. A square at the end of
// the result's rows runs into the rows that follow, so it is written before them.
func scanTranspose(p *simd.Program) {
	from, to := p.Int("move.from"), p.Int("move.to")
	fromStride, toStride := p.BytesIn("move.columns"), p.BytesIn("move.rows")
	band := p.CopyInt(fromStride)
	p.ShiftInt(band, simd.Log2(p.Width()))

	// Start from the last band of rows.
	left := p.Int("move.rows")
	p.Advance(left, -1)
	loop.Loop{Name: "skip", Count: left}.Run(p, func(*loop.Step) {
		p.AddInt(from, band)
		p.Advance(to, p.Bytes)
	})

	loop.Cover(p, "columns", p.Int("move.columns"), p.Width(), func() {
		source, dest := p.CopyInt(from), p.CopyInt(to)
		loop.Cover(p, "square", p.Int("move.rows"), p.Width(), func() {
			square, at := make([]Vec, p.Width()), p.CopyInt(source)
			for i := range square {
				square[i] = p.Load(simd.Address{Base: at})
				p.AddInt(at, fromStride)
			}
			at = p.CopyInt(dest)
			for _, v := range p.Transposed(square) {
				p.Store(simd.Address{Base: at}, v)
				p.AddInt(at, toStride)
			}
			p.SubInt(source, band)
			p.Advance(dest, -p.Bytes)
		})
		p.Advance(from, p.Bytes)
		for range p.Width() {
			p.AddInt(to, toStride)
		}
	})
}
