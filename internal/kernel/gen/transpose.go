package main

import "slices"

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

// transpose moves a tile between rows and the columns of a buffer, a square at
// a time. The rows come in whole squares, and the buffer is padded to them.
func (p *program) transpose(rows, columns operand) {
	rowStride, columnStride := p.loadBytes(p.stride(rows)), p.loadBytes(p.stride(columns))
	firstRow, firstColumn := p.loadInt(p.data(rows)), p.loadInt(p.data(columns))
	group := p.copyInt(rowStride)
	p.shiftInt(group, log2(p.width()))

	p.eachStarted("rows", p.loadInt(p.offset("lanes")), p.width(), func() {
		start, column, left := p.copyInt(firstRow), p.copyInt(firstColumn), p.loadInt(p.offset("n"))
		square := func(only *value) {
			eachRow := func(f func(i int, a address)) {
				row := p.copyInt(start)
				for i := range p.width() {
					f(i, address{base: row})
					p.addInt(row, rowStride)
				}
			}
			v := make([]vec, p.width())
			if rows == operandX {
				eachRow(func(i int, a address) { v[i] = p.loadPart(a, only, 0) })
				for i, four := range slices.Collect(slices.Chunk(p.transposed(v), 4)) {
					store := func() {
						for _, c := range four {
							p.store(address{base: column}, c)
							p.addInt(column, columnStride)
						}
					}
					if only == nil || i == 0 {
						store()
					} else {
						p.ifAtLeast("columns", left, 4*i+1, store)
					}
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
		}
		p.eachWhole("square", left, p.width(), func() { square(nil) })
		p.ifAtLeast("edge", left, 1, func() { square(p.firstElements(left)) })

		p.addInt(firstRow, group)
		p.advance(firstColumn, p.bytes)
	})
}

func pack(p *program)   { p.transpose(operandX, operandDst) }
func unpack(p *program) { p.transpose(operandDst, operandX) }

// interleave transposes a matrix whose entries are pieces of contiguous
// elements: piece j of row i of x becomes piece i of row j of dst.
func interleave(p *program) {
	from, to := p.loadInt(p.data(operandX)), p.loadInt(p.data(operandDst))
	fromStride, piece := p.loadBytes(p.stride(operandX)), p.loadBytes(p.offset("span"))
	rest := p.loadInt(p.offset("span"))
	p.andInt(rest, p.width()-1)
	only := p.firstElements(rest)
	p.eachStarted("columns", p.loadInt(p.offset("n")), 1, func() {
		src, dst := p.copyInt(from), p.copyInt(to)
		p.eachStarted("pieces", p.loadInt(p.offset("lanes")), 1, func() {
			left, at := p.loadInt(p.offset("span")), p.copyInt(src)
			p.eachWhole("vectors", left, p.width(), func() {
				p.store(address{base: dst}, p.load(address{base: at}))
				p.advance(at, p.bytes)
				p.advance(dst, p.bytes)
			})
			p.ifAtLeast("edge", left, 1, func() {
				p.storePart(address{base: dst}, only, p.loadPart(address{base: at}, only, 0))
				p.shiftInt(left, log2(p.size))
				p.addInt(dst, left)
			})
			p.addInt(src, fromStride)
		})
		p.addInt(from, piece)
		p.addInt(to, p.loadBytes(p.stride(operandDst)))
	})
}
