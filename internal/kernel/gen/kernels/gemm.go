package kernels

import (
	"fmt"
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

var gemm = &simd.Family{Package: "gemm", Args: "frame", Table: "kernels", Kernels: productKernels, Facts: func(t *simd.Target) []simd.Fact {
	return append(simd.WidthFact(t), simd.Fact{Field: "widest", Value: fmt.Sprintf("%#v", widestTiles(t))})
}}

// widestTiles returns, by rows, the most vectors in a row of a tile whose sums
// and factors fit the registers. Eight sums keep the multipliers busy.
func widestTiles(t *simd.Target) [7]int {
	if t.FewRegisters() {
		return [...]int{0, 8, 4, 4, 2, 2, 2}
	}
	return [...]int{0, 8, 8, 4, 4, 4, 4}
}

func productKernels(t *simd.Target) []simd.Kernel {
	all := []simd.Kernel{{Field: "pack", Write: packStrips}, {Field: "dots", Write: dots}, {Field: "gather", Write: gather}, {Field: "gatherBools", Write: gatherBools}, {Field: "scatter", Write: scatter}}
	for rows, widest := range widestTiles(t) {
		for _, vectors := range []int{0, 1, 2, 3, 4, 8} {
			if rows > 0 && vectors <= widest {
				all = append(all, simd.Kernel{Field: fmt.Sprintf("tiles[%d][%d]", rows, vectors), Write: func(p *simd.Program) { multiplyTiles(p, rows, vectors) }})
			}
		}
	}
	return all
}

// A productTile is the part of a product that is summed in registers.
type productTile struct {
	*simd.Program
	sums []Vec       // by row
	only *simd.Value // the columns that exist, or nil for all
}

// multiplyTiles is the microkernel. It goes down one strip of the product, a
// tile at a time. No vectors stands for part of one.
func multiplyTiles(p *simd.Program, rows, vectors int) {
	t := &productTile{Program: p, sums: make([]Vec, rows)}
	unroll := 2
	switch {
	case vectors == 0:
		t.only, vectors, unroll = p.FirstElements(p.Int("Columns")), 1, 1
	case rows >= 4 && vectors == 2:
		unroll = 4
	}
	firstA, c, addend := p.Int("A.Data"), p.Int("C.Data"), p.Int("Addend.Data")
	rowOffsets := p.Multiples(p.BytesIn("A.Row"), rows)

	loop.Cover(p, "tile", p.Int("Rows"), rows, func() {
		for i := range t.sums {
			for range vectors {
				t.sums[i] = append(t.sums[i], p.ZeroVariable()...)
			}
		}
		p.IfAtLeast("cold", p.Int("cold"), 1, func() { t.prefetch(p.CopyInt(c)) })

		a, b := p.CopyInt(firstA), p.Int("B.Data")
		aStep, bStep, left := p.BytesIn("A.Depth"), p.BytesIn("B.Stride"), p.Int("Depth")
		loop.Loop{Name: "depth", Count: left, Unit: 1, Steps: slices.Compact([]int{unroll, 1})}.Run(p, func(s *loop.Step) {
			for range s.Vectors {
				t.step(a, rowOffsets, b)
				p.AddInt(a, aStep)
				p.AddInt(b, bStep)
			}
		})

		p.IfAtLeast("addend", addend, 1, func() { t.addScaled(addend) })
		t.eachRow(c, "C.Stride", func(sum Vec, _ int, at simd.Address) { p.StorePart(at, t.only, sum) })
		if rows > 1 {
			p.AddInt(firstA, rowOffsets[rows-1])
		}
		p.AddInt(firstA, p.BytesIn("A.Row"))
	})
}

// step adds a column of A times a row of B. Whichever is shorter waits in registers.
func (t *productTile) step(a *simd.Value, rowOffsets []*simd.Value, b *simd.Value) {
	elements, row := make(Vec, len(t.sums)), make(Vec, len(t.sums[0]))
	accumulate := func(i, j int) {
		if row[j] == nil {
			row[j] = t.LoadPart(simd.Address{Base: b, Offset: j * t.Bytes}, t.only, 0)[0]
		}
		if elements[i] == nil {
			elements[i] = t.LoadElement(simd.Address{Base: a, Index: rowOffsets[i]})[0]
		}
		t.MulAddElement(t.sums[i].At(j), row.At(j), elements.At(i))
	}
	for n := range len(elements) * len(row) {
		if len(row) <= len(elements) {
			accumulate(n/len(row), n%len(row))
		} else {
			accumulate(n%len(elements), n/len(elements))
		}
	}
}

// eachRow calls f for each sum and its place in a matrix, and leaves at on the next tile.
func (t *productTile) eachRow(at *simd.Value, stride string, f func(sum Vec, column int, a simd.Address)) {
	step := t.BytesIn(stride)
	for _, row := range t.sums {
		for j := range row {
			f(row.At(j), j, simd.Address{Base: at, Offset: j * t.Bytes})
		}
		t.AddInt(at, step)
	}
}

func (t *productTile) prefetch(c *simd.Value) {
	t.eachRow(c, "C.Stride", func(_ Vec, j int, a simd.Address) {
		if a.Offset%simd.CacheLine == 0 {
			t.Prefetch(a)
		}
		if j == len(t.sums[0])-1 { // a row need not start on a line
			a.Offset += t.Bytes - t.Size
			t.Prefetch(a)
		}
	})
}

func (t *productTile) addScaled(addend *simd.Value) {
	keep := t.Int("Keep")
	t.eachRow(addend, "Addend.Stride", func(sum Vec, j int, a simd.Address) {
		factor := t.Operand(simd.Address{Base: keep, Offset: j * t.Bytes}, t.only, 0)
		t.Assign(sum, t.MulAdd(t.LoadPart(a, t.only, 0), factor, sum))
	})
}

// packStrips copies B a row at a time, which is the order that memory is quickest in.
func packStrips(p *simd.Program) {
	const rowsAhead = 4
	vectors := widestTiles(p.Target)[6]
	row, stride, ahead := p.Int("B.Data"), p.BytesIn("B.Stride"), p.BytesIn("B.Stride")
	p.ShiftInt(ahead, simd.Log2(rowsAhead))
	first, strip := p.Int("C.Data"), p.BytesIn("C.Stride")
	loop.Cover(p, "row", p.Int("Depth"), 1, func() {
		from, to := p.CopyInt(row), p.CopyInt(first)
		loop.Loop{Name: "strip", Count: p.Int("Columns"), Steps: []int{vectors}}.Run(p, func(*loop.Step) {
			for offset := 0; offset < vectors*p.Bytes; offset += p.Bytes {
				if offset%simd.CacheLine == 0 {
					p.Prefetch(simd.Address{Base: from, Index: ahead, Offset: offset})
				}
				p.Store(simd.Address{Base: to, Offset: offset}, p.Load(simd.Address{Base: from, Offset: offset}))
			}
			p.Advance(from, vectors*p.Bytes)
			p.AddInt(to, strip)
		})
		p.AddInt(row, stride)
		p.Advance(first, vectors*p.Bytes)
	})
}

// dots sums along a few rows of B at a time, and merges their vectors as a
// transposition would pair them, until each element is one row's sum.
func dots(p *simd.Program) {
	together := min(p.Width(), 4)
	row, dst, ahead := p.Int("B.Data"), p.Int("C.Data"), p.BytesIn("ahead")
	stride := p.BytesIn("B.Stride")
	rowOffsets := p.Multiples(stride, together)

	var waiting []Vec
	var merged func(rows int) Vec
	merged = func(rows int) Vec {
		if rows > 1 {
			first := merged(rows / 2)
			return p.Add(p.Unzip(simd.Log2(rows)-1, first, merged(rows/2)))
		}
		if len(waiting) == 0 {
			waiting = sumAlongRows(p, row, rowOffsets, ahead)
			p.AddInt(row, rowOffsets[together-1])
			p.AddInt(row, stride)
		}
		next := waiting[0]
		waiting = waiting[1:]
		return next
	}
	loop.Cover(p, "rows", p.Int("Rows"), p.Width(), func() {
		p.Store(simd.Address{Base: dst}, merged(p.Width()))
		p.Advance(dst, p.Bytes)
	})
}

func sumAlongRows(p *simd.Program, first *simd.Value, rowOffsets []*simd.Value, ahead *simd.Value) (sums []Vec) {
	for range rowOffsets {
		sums = append(sums, p.ZeroVariable())
	}
	a, b, left := p.Int("A.Data"), p.CopyInt(first), p.Int("Depth")
	step := func(vectors int, only *simd.Value) {
		for offset := 0; offset < vectors*p.Bytes; offset += p.Bytes {
			x := p.LoadPart(simd.Address{Base: a, Offset: offset}, only, 0)
			for i, sum := range sums {
				p.Assign(sum, p.MulAdd(x, p.Operand(simd.Address{Base: b, Index: rowOffsets[i], Offset: offset}, only, 0), sum))
			}
		}
		p.Advance(a, vectors*p.Bytes)
		p.Advance(b, vectors*p.Bytes)
	}
	line := simd.CacheLine / p.Bytes
	loop.Loop{Name: "along", Count: left, Steps: slices.Compact([]int{line, 1}), End: loop.Partial}.Run(p, func(s *loop.Step) {
		if s.Vectors == line && s.Part == nil {
			later := p.Pointer(simd.Address{Base: b, Index: ahead})
			for _, index := range rowOffsets {
				p.Prefetch(simd.Address{Base: later, Index: index})
			}
		}
		step(s.Vectors, s.Part)
	})
	return sums
}
