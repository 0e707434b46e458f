package main

// The kernels of package rounded that move a tile, or find its maxima. They
// exist in both formats.

func roundedFindMax(p *program) {
	level := roundedLevel(p.target)
	p.roundedPanels(func(l *roundedLoop) {
		largest := l.running(address{base: l.cursorOf(level + ".dst").at})
		l.steps(4, func() { l.assign(largest, l.max(pairwise(l.read(level+".x"), l.max), largest)) })
	})
}

func roundedFoldMax(p *program) {
	level := roundedLevel(p.target)
	p.roundedPanels(func(l *roundedLoop) { l.write(level+".dst", l.across(l.read(level+".x"), l.max)) })
}

func roundedWiden(p *program) {
	p.roundedPanels(func(l *roundedLoop) { l.put("max", l.read("rough.x")) })
}

// roundedTranspose moves whole squares from x to dst. Both views go across from
// one panel of squares to the next, and along from one vector of a square to
// the next. Within a panel the squares come last first, so that what a row's
// last vector spills into the next row is overwritten.
func (p *program) roundedTranspose(rows, columns string) {
	level := roundedLevel(p.target)
	p.roundedPanels(func(l *roundedLoop) {
		row, column := l.cursorOf(level+rows), l.cursorOf(level+columns)
		square := l.copyInt(column.along)
		l.shiftInt(square, log2(l.width()))
		l.eachWhole("skip", l.loadInt(l.offset("n")), 1, func() {
			l.advance(row.at, l.bytes)
			l.addInt(column.at, square)
		})
		l.eachWhole("square", l.loadInt(l.offset("n")), 1, func() {
			l.advance(row.at, -l.bytes)
			l.subInt(column.at, square)
			each := func(view string, f func(i int, a address)) {
				c := l.cursorOf(level + view)
				at := l.copyInt(c.at)
				for i := range l.width() {
					f(i, address{base: at})
					l.addInt(at, c.along)
				}
			}
			v := make([]vec, l.width())
			each(".x", func(i int, a address) { v[i] = l.load(a) })
			v = l.transposed(v)
			each(".dst", func(i int, a address) { l.store(a, v[i]) })
		})
	})
}

func roundedPack(p *program)   { p.roundedTranspose(".x", ".dst") }
func roundedUnpack(p *program) { p.roundedTranspose(".dst", ".x") }
