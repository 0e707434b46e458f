package kernels

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// copyRowsAhead is how far ahead of a copy's reading it prefetches.
const copyRowsAhead = 4

// eachRowOfB calls body with a pointer to each row, and the distance to the row that is worth prefetching.
func eachRowOfB(p *simd.Program, e simd.Element, rows *simd.Value, body func(row, ahead *simd.Value)) {
	row, stride, ahead := p.Int("b"), strideOfB(p, e), strideOfB(p, e)
	p.ShiftInt(ahead, simd.Log2(copyRowsAhead))
	loop.Cover(p, "row", rows, 1, func() {
		body(p.CopyInt(row), ahead)
		p.AddInt(row, stride)
	})
}

// copyVectors widens some vectors from one place to another, and moves from past them.
func copyVectors(p *simd.Program, e simd.Element, vectors int, to, from, ahead *simd.Value) {
	bytes := p.Width() * p.SizeOf(e)
	for v := range vectors {
		if v*bytes%simd.CacheLine == 0 {
			p.Prefetch(simd.Address{Base: from, Index: ahead, Offset: v * bytes})
		}
		p.Store(simd.Address{Base: to, Offset: v * p.Bytes}, loadB(p, e, simd.Address{Base: from, Offset: v * bytes}, nil))
	}
	p.Advance(from, vectors*bytes)
}

// packStrips copies B a row at a time, which is the order that memory is quickest in.
func packStrips(p *simd.Program) {
	vectors := widestTiles(p.Target)[maxTileRows]
	first, strip := p.Int("c.Data"), p.BytesIn("c.Stride")
	eachRowOfB(p, simd.Native, p.Int("k"), func(from, ahead *simd.Value) {
		to := p.CopyInt(first)
		loop.Loop{Name: "strip", Count: p.Int("n"), Steps: []int{vectors}}.Run(p, func(*loop.Step) {
			copyVectors(p, simd.Native, vectors, to, from, ahead)
			p.AddInt(to, strip)
		})
		p.Advance(first, vectors*p.Bytes)
	})
}

func widenRows(p *simd.Program, e simd.Element) {
	first, stride := p.Int("c.Data"), p.BytesIn("c.Stride")
	eachRowOfB(p, e, p.Int("m"), func(from, ahead *simd.Value) {
		to := p.CopyInt(first)
		loop.Loop{Name: "along", Count: p.Int("n"), Steps: []int{4, 1}}.Run(p, func(s *loop.Step) {
			copyVectors(p, e, s.Vectors, to, from, ahead)
			p.Advance(to, s.Vectors*p.Bytes)
		})
		p.AddInt(first, stride)
	})
}

// findNonFinite gathers the bits of x − x, which are all zero only if x is finite.
func findNonFinite(p *simd.Program) {
	row, stride, bits := p.Int("c.Data"), p.BytesIn("c.Stride"), p.ZeroVariable()
	loop.Cover(p, "row", p.Int("m"), 1, func() {
		at := loop.Cursor{Address: simd.Address{Base: p.CopyInt(row)}}
		loop.Loop{Name: "along", Count: p.Int("n"), Steps: []int{4, 1}, End: loop.Partial}.Run(p, func(s *loop.Step) {
			x := s.Read(at)
			p.Assign(bits, p.Or(bits, simd.Pairwise(p.Sub(x, x), p.Or)))
		})
		p.AddInt(row, stride)
	})
	p.StoreAny(p.Field("found"), p.Nonzero(bits))
}

// A square is as many scattered rows as a vector has elements, and that many
// of their columns, which are rows of the tile c.
type square struct {
	*simd.Program
	element          simd.Element // of the scattered rows
	data, starts     *simd.Value  // of those rows
	tile, tileStride *simd.Value
	factors          Vec
	part             *simd.Value // the columns that exist, or nil for all
}

func eachSquare(p *simd.Program, e simd.Element, body func(*square)) {
	s := &square{Program: p, element: e, starts: p.Int("starts"), tileStride: p.BytesIn("c.Stride")}
	tile, factors := p.Int("c.Data"), p.Int("factors")
	loop.Cover(p, "rows", p.Int("n"), p.Width(), func() {
		s.data, s.tile, s.factors = p.Int("b"), p.CopyInt(tile), p.Load(simd.Address{Base: factors})
		along := loop.Loop{Name: "square", Count: p.Int("k")}
		if e == simd.Native {
			along.End = loop.Partial
		}
		along.Run(p, func(step *loop.Step) {
			s.part = step.Part
			body(s)
			p.Advance(s.data, p.Width()*p.SizeOf(e))
		})
		p.Advance(s.starts, 8*p.Width())
		p.Advance(tile, p.Bytes)
		p.Advance(factors, p.Bytes)
	})
}

func (s *square) row(i int) simd.Address {
	start := s.LoadInt(simd.Address{Base: s.starts, Offset: 8 * i})
	s.ShiftInt(start, simd.Log2(s.SizeOf(s.element)))
	return simd.Address{Base: s.data, Index: start}
}

func gather(p *simd.Program, e simd.Element) {
	eachSquare(p, e, func(s *square) {
		rows := make([]Vec, p.Width())
		for i := range rows {
			rows[i] = loadB(p, e, s.row(i), s.part)
		}
		for _, column := range p.Transposed(rows) {
			p.Store(simd.Address{Base: s.tile}, p.Mul(column, s.factors))
			p.AddInt(s.tile, s.tileStride)
		}
	})
}

func scatter(p *simd.Program) {
	eachSquare(p, simd.Native, func(s *square) {
		columns := make([]Vec, p.Width())
		for i := range columns {
			columns[i] = p.Mul(p.Load(simd.Address{Base: s.tile}), s.factors)
			p.AddInt(s.tile, s.tileStride)
		}
		for i, row := range p.Transposed(columns) {
			p.StorePart(s.row(i), s.part, row)
		}
	})
}
