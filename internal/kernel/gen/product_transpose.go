package main

// A square is as many scattered rows as a vector has elements, and that many
// of their columns, which are rows of the tile C.
type square struct {
	*program
	rowSize          int    // bytes in an element of the scattered rows
	data, starts     *value // of those rows
	tile, tileStride *value
	factors          vec
	only             *value // the columns that exist, or nil for all
}

// eachSquare runs body over the scattered rows in a field of the frame.
func (p *program) eachSquare(field string, rowSize int, body func(*square)) {
	s := &square{program: p, rowSize: rowSize, starts: p.pointer("starts"), tileStride: p.bytesIn("C.Stride")}
	tile, factors := p.pointer("C.Data"), p.pointer("Keep")
	p.eachStarted("lanes", p.pointer("Columns"), p.width(), func() {
		s.data, s.tile, s.factors = p.pointer(field), p.copyInt(tile), p.load(address{base: factors})
		left := p.pointer("Depth")
		p.eachWhole("square", left, p.width(), func() {
			body(s)
			p.advance(s.data, p.width()*rowSize)
		})
		if rowSize == p.size {
			p.ifAtLeast("edge", left, 1, func() {
				s.only = p.firstElements(left)
				body(s)
			})
		}
		p.advance(s.starts, 8*p.width())
		p.advance(tile, p.bytes)
		p.advance(factors, p.bytes)
	})
}

func (s *square) row(i int) address {
	start := s.def(scalar, instr{op: opLoadInt, mem: address{base: s.starts, offset: 8 * i}})
	if s.rowSize > 1 {
		s.shiftInt(start, log2(s.rowSize))
	}
	return address{base: s.data, index: start}
}

// fillTile stores the transpose of the rows that load returns, through finish.
func (s *square) fillTile(load func(address) vec, finish func(vec) vec) {
	v := make([]vec, s.width())
	for i := range v {
		v[i] = load(s.row(i))
	}
	for _, column := range s.transposed(v) {
		s.store(address{base: s.tile}, finish(column))
		s.addInt(s.tile, s.tileStride)
	}
}

func gather(p *program) {
	p.eachSquare("B.Data", p.size, func(s *square) {
		s.fillTile(func(a address) vec { return p.loadPart(a, s.only, 0) }, func(v vec) vec { return p.mul(v, s.factors) })
	})
}

func gatherBools(p *program) {
	p.eachSquare("bools", 1, func(s *square) {
		s.fillTile(func(a address) vec { return p.keep(vec{p.def(mask, instr{op: opLoadBools, mem: a})}, p.constant(1)) }, unchanged)
	})
}

func scatter(p *program) {
	p.eachSquare("B.Data", p.size, func(s *square) {
		v := make([]vec, p.width())
		for i := range v {
			v[i] = p.mul(p.load(address{base: s.tile}), s.factors)
			p.addInt(s.tile, s.tileStride)
		}
		for i, row := range p.transposed(v) {
			p.storePart(s.row(i), s.only, row)
		}
	})
}
