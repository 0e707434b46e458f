package kernels

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// A square is as many scattered rows as a vector has elements, and that many
// of their columns, which are rows of the tile C.
type square struct {
	*simd.Program
	rowSize          int         // bytes in an element of the scattered rows
	data, starts     *simd.Value // of those rows
	tile, tileStride *simd.Value
	factors          Vec
	only             *simd.Value // the columns that exist, or nil for all
}

// eachSquare runs body over the scattered rows in a field of the frame.
func eachSquare(p *simd.Program, field string, rowSize int, body func(*square)) {
	s := &square{Program: p, rowSize: rowSize, starts: p.Int("starts"), tileStride: p.BytesIn("C.Stride")}
	tile, factors := p.Int("C.Data"), p.Int("Keep")
	loop.Cover(p, "lanes", p.Int("Columns"), p.Width(), func() {
		s.data, s.tile, s.factors = p.Int(field), p.CopyInt(tile), p.Load(simd.Address{Base: factors})
		along := loop.Loop{Name: "square", Count: p.Int("Depth")}
		if rowSize == p.Size {
			along.End = loop.Partial
		}
		along.Run(p, func(step *loop.Step) {
			s.only = step.Part
			body(s)
			p.Advance(s.data, p.Width()*rowSize)
		})
		p.Advance(s.starts, 8*p.Width())
		p.Advance(tile, p.Bytes)
		p.Advance(factors, p.Bytes)
	})
}

func (s *square) row(i int) simd.Address {
	start := s.LoadInt(simd.Address{Base: s.starts, Offset: 8 * i})
	if s.rowSize > 1 {
		s.ShiftInt(start, simd.Log2(s.rowSize))
	}
	return simd.Address{Base: s.data, Index: start}
}

// fillTile stores the transpose of the rows that load returns, through finish.
func (s *square) fillTile(load func(simd.Address) Vec, finish func(Vec) Vec) {
	v := make([]Vec, s.Width())
	for i := range v {
		v[i] = load(s.row(i))
	}
	for _, column := range s.Transposed(v) {
		s.Store(simd.Address{Base: s.tile}, finish(column))
		s.AddInt(s.tile, s.tileStride)
	}
}

func gather(p *simd.Program) {
	eachSquare(p, "B.Data", p.Size, func(s *square) {
		s.fillTile(func(a simd.Address) Vec { return p.LoadPart(a, s.only, 0) }, func(v Vec) Vec { return p.Mul(v, s.factors) })
	})
}

func gatherBools(p *simd.Program) {
	eachSquare(p, "bools", 1, func(s *square) {
		s.fillTile(func(a simd.Address) Vec { return p.Masked(p.LoadAs(simd.Bool, a), p.Constant(1)) }, func(v Vec) Vec { return v })
	})
}

func scatter(p *simd.Program) {
	eachSquare(p, "B.Data", p.Size, func(s *square) {
		v := make([]Vec, p.Width())
		for i := range v {
			v[i] = p.Mul(p.Load(simd.Address{Base: s.tile}), s.factors)
			p.AddInt(s.tile, s.tileStride)
		}
		for i, row := range p.Transposed(v) {
			p.StorePart(s.row(i), s.only, row)
		}
	})
}
