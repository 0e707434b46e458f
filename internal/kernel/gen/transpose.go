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

// transpose moves a tile between the caller's rows and the columns of a
// buffer, a square at a time. The buffer is padded to whole squares. The rows
// are not: past the last one it is used again.
func (p *program) transpose(rows, columns operand) {
	rowStride, columnStride := p.loadBytes(p.stride(rows)), p.loadBytes(p.stride(columns))
	firstRow, firstColumn := p.loadInt(p.data(rows)), p.loadInt(p.data(columns))
	span := p.loadBytes(p.offset("last"))
	p.addInt(span, firstRow)
	group := p.copyInt(rowStride)
	p.shiftInt(group, log2(p.width()))

	p.eachStarted("rows", p.loadInt(p.offset("lanes")), p.width(), func() {
		start, last, column := p.copyInt(firstRow), p.copyInt(span), p.copyInt(firstColumn)
		square := func(only *value) {
			// Going backwards leaves the last row with its own column, not a spare one.
			eachRow := func(f func(i int, a address)) {
				next := p.addressOf(address{base: start, index: group})
				for i := p.width() - 1; i >= 0; i-- {
					p.subInt(next, rowStride)
					row := p.copyInt(next)
					p.minInt(row, last)
					f(i, address{base: row})
				}
			}
			v := make([]vec, p.width())
			if rows == operandX {
				eachRow(func(i int, a address) { v[i] = p.loadPart(a, only, 0) })
				for _, c := range p.transposed(v) {
					p.store(address{base: column}, c)
					p.addInt(column, columnStride)
				}
			} else {
				for i := range v {
					v[i] = p.load(address{base: column})
					p.addInt(column, columnStride)
				}
				v = p.transposed(v)
				eachRow(func(i int, a address) { p.storePart(a, only, v[i]) })
			}
			p.advance(start, p.bytes)
			p.advance(last, p.bytes)
		}
		left := p.loadInt(p.offset("n"))
		p.eachWhole("square", left, p.width(), func() { square(nil) })
		p.ifAtLeast("edge", left, 1, func() { square(p.firstElements(left)) })

		p.addInt(firstRow, group)
		p.advance(firstColumn, p.bytes)
	})
}

func pack(p *program)   { p.transpose(operandX, operandDst) }
func unpack(p *program) { p.transpose(operandDst, operandX) }
