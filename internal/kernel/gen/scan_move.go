package main

// The kernels that move a scan's tiles in and out.

func scanWiden(p *program)  { p.convertRun(opLoadSingle, 4, opStore, 8) }
func scanNarrow(p *program) { p.convertRun(opLoad, 8, opStoreSingle, 4) }

// convertRun copies the whole vectors of one row, from one size of element to another.
func (p *program) convertRun(load opcode, fromSize int, store opcode, toSize int) {
	from, to := p.loadInt(p.offset("move.from")), p.loadInt(p.offset("move.to"))
	left := p.loadInt(p.offset("move.columns"))
	for _, vectors := range []int{4, 1} {
		p.eachWhole("run", left, vectors*p.width(), func() {
			for i := range vectors {
				v := p.def(vector, instr{op: load, mem: address{base: from, offset: i * p.width() * fromSize}})
				p.emit(instr{op: store, mem: address{base: to, offset: i * p.width() * toSize}, args: vec{v}})
			}
			p.advance(from, vectors*p.width()*fromSize)
			p.advance(to, vectors*p.width()*toSize)
		})
	}
}

// scanTranspose transposes a matrix in whole squares. A square at the end of
// the result's rows runs into the rows that follow, so it is written before them.
func scanTranspose(p *program) {
	from, to := p.loadInt(p.offset("move.from")), p.loadInt(p.offset("move.to"))
	fromStride, toStride := p.loadBytes(p.offset("move.columns")), p.loadBytes(p.offset("move.rows"))
	band := p.copyInt(fromStride)
	p.shiftInt(band, log2(p.width()))

	// Start from the last band of rows.
	left := p.loadInt(p.offset("move.rows"))
	p.advance(left, -1)
	p.eachWhole("skip", left, p.width(), func() {
		p.addInt(from, band)
		p.advance(to, p.bytes)
	})

	p.eachStarted("columns", p.loadInt(p.offset("move.columns")), p.width(), func() {
		source, dest := p.copyInt(from), p.copyInt(to)
		p.eachStarted("square", p.loadInt(p.offset("move.rows")), p.width(), func() {
			square, at := make([]vec, p.width()), p.copyInt(source)
			for i := range square {
				square[i] = p.load(address{base: at})
				p.addInt(at, fromStride)
			}
			at = p.copyInt(dest)
			for _, v := range p.transposed(square) {
				p.store(address{base: at}, v)
				p.addInt(at, toStride)
			}
			p.subInt(source, band)
			p.advance(dest, -p.bytes)
		})
		p.advance(from, p.bytes)
		for range p.width() {
			p.addInt(to, toStride)
		}
	})
}
