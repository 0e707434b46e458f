package main

// transposed returns the square matrix v with rows and columns exchanged.
func (p *program) transposed(v []vec) []vec {
	for stage := range log2(len(v)) {
		next := make([]vec, len(v))
		for i := range len(v) / 2 {
			next[i], next[len(v)/2+i] = p.unzip(stage, v[2*i], v[2*i+1])
		}
		v = next
	}
	return v
}

// transpose moves a tile between rows and the columns of a buffer. The rows are a
// multiple of the width. It takes 16 bytes of each at a time, which needs no
// shuffle across those groups; the last ones overlap, or overrun a shorter row.
func (p *program) transpose(rows, columns operand) {
	side := 16 / p.size
	rowStride, columnStride := p.loadBytes(p.stride(rows)), p.loadBytes(p.stride(columns))
	firstRow, firstColumn := p.loadInt(p.data(rows)), p.loadInt(p.data(columns))
	piece := func() {
		eachRow := func(row *value, f func(i, group int)) {
			for i := range p.width() {
				f(i%side, i/side)
				p.addInt(row, rowStride)
			}
		}
		v, row, column := make([]vec, side), p.copyInt(firstRow), p.copyInt(firstColumn)
		p.eachStarted("rows", p.loadInt(p.offset("lanes")), p.width(), func() {
			at := p.copyInt(column)
			if rows == operandX {
				clear(v)
				eachRow(row, func(i, group int) {
					v[i] = vec{p.def(vector, instr{op: opLoadGroup, imm: group, mem: address{base: row}, args: v[i]})}
				})
				for _, c := range p.transposed(v) {
					p.store(address{base: at}, c)
					p.addInt(at, columnStride)
				}
			} else {
				for i := range v {
					v[i] = p.load(address{base: at})
					p.addInt(at, columnStride)
				}
				v = p.transposed(v)
				eachRow(row, func(i, group int) { p.emit(instr{op: opStoreGroup, imm: group, mem: address{base: row}, args: v[i]}) })
			}
			p.advance(column, p.bytes)
		})
	}
	left := p.loadInt(p.offset("n"))
	p.eachStarted("columns", left, side, func() {
		piece()
		// Move on by a piece, or by less if a whole one does not follow.
		for i := range side {
			p.ifAtLeast("follows", left, side+i+1, func() {
				p.advance(firstRow, p.size)
				p.addInt(firstColumn, columnStride)
			})
		}
	})
}

func pack(p *program)   { p.transpose(operandX, operandDst) }
func unpack(p *program) { p.transpose(operandDst, operandX) }

// interleave transposes a matrix whose entries are pieces of contiguous
// elements: piece j of row i of x becomes piece i of row j of dst. It
// copies whole vectors, whose excess the next piece overwrites.
func interleave(p *program) {
	from, to := p.loadInt(p.data(operandX)), p.loadInt(p.data(operandDst))
	fromStride, piece := p.loadBytes(p.stride(operandX)), p.loadBytes(p.offset("span"))
	p.eachStarted("columns", p.loadInt(p.offset("n")), 1, func() {
		src, dst := p.copyInt(from), p.copyInt(to)
		p.eachStarted("pieces", p.loadInt(p.offset("lanes")), 1, func() {
			at := p.copyInt(piece)
			p.subInt(at, piece)
			p.eachStarted("vectors", p.copyInt(piece), p.bytes, func() {
				p.store(address{base: dst, index: at}, p.load(address{base: src, index: at}))
				p.advance(at, p.bytes)
			})
			p.addInt(dst, piece)
			p.addInt(src, fromStride)
		})
		p.addInt(from, piece)
		p.addInt(to, p.loadBytes(p.stride(operandDst)))
	})
}
