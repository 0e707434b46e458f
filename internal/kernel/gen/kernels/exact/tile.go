package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// The kernels of package rounded that move a tile, or find its maxima. They
// exist in both formats.

func roundedFindMax(p *simd.Program) {
	level := roundedLevel(p.Target)
	eachPanel(p, func(l *roundedLoop) {
		largest := l.running(simd.Address{Base: l.cursorOf(level + ".dst").at})
		l.steps(4, func() { l.Assign(largest, l.Max(simd.Pairwise(l.read(level+".x"), l.Max), largest)) })
	})
}

func roundedFoldMax(p *simd.Program) {
	level := roundedLevel(p.Target)
	eachPanel(p, func(l *roundedLoop) { l.write(level+".dst", l.Horizontal(l.read(level+".x"), l.Max)) })
}

func roundedWiden(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) { l.put("max", l.read("rough.x")) })
}

// roundedTranspose moves whole squares from x to dst. Both views go across from
// one panel of squares to the next, and along from one vector of a square to
// the next. Within a panel the squares come last first, so that what a row's
// last vector spills into the next row is overwritten.
func roundedTranspose(p *simd.Program, rows, columns string) {
	level := roundedLevel(p.Target)
	eachPanel(p, func(l *roundedLoop) {
		row, column := l.cursorOf(level+rows), l.cursorOf(level+columns)
		square := l.CopyInt(column.along)
		l.ShiftInt(square, simd.Log2(l.Width()))
		loop.Times(p, "skip", l.Int("n"), func() {
			l.Advance(row.at, l.Bytes)
			l.AddInt(column.at, square)
		})
		loop.Times(p, "square", l.Int("n"), func() {
			l.Advance(row.at, -l.Bytes)
			l.SubInt(column.at, square)
			each := func(view string, f func(i int, a simd.Address)) {
				c := l.cursorOf(level + view)
				at := l.CopyInt(c.at)
				for i := range l.Width() {
					f(i, simd.Address{Base: at})
					l.AddInt(at, c.along)
				}
			}
			v := make([]Vec, l.Width())
			each(".x", func(i int, a simd.Address) { v[i] = l.Load(a) })
			v = l.Transposed(v)
			each(".dst", func(i int, a simd.Address) { l.Store(a, v[i]) })
		})
	})
}

func roundedPack(p *simd.Program)   { roundedTranspose(p, ".x", ".dst") }
func roundedUnpack(p *simd.Program) { roundedTranspose(p, ".dst", ".x") }
