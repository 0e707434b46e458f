package kernels

import (
	"fmt"
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

var gemm = &simd.Family{Package: "gemm", Args: "args", Table: "kernels", Kernels: gemmKernels, Facts: func(t *simd.Target) []simd.Fact {
	return append(simd.WidthFact(t), simd.Fact{Field: "widest", Value: fmt.Sprintf("%#v", widestTiles(t))})
}}

// As in package gemm.
const maxTileRows, maxStreamRows, maxDotRows = 6, 4, 2

// widestTiles returns, by rows, the most vectors in a row of a tile whose sums
// and factors fit the registers. Eight sums keep the multipliers busy.
func widestTiles(t *simd.Target) [maxTileRows + 1]int {
	if t.FewRegisters() {
		return [...]int{0, 8, 4, 4, 2, 2, 2}
	}
	return [...]int{0, 8, 8, 4, 4, 4, 4}
}

func gemmKernels(t *simd.Target) []simd.Kernel {
	all := []simd.Kernel{{Field: "pack", Write: packStrips}, {Field: "scatter", Write: scatter}, {Field: "findNonFinite", Write: findNonFinite}}
	for rows, widest := range widestTiles(t) {
		add := func(table string, vectors int, edge bool) {
			field := fmt.Sprintf("%s[%d][%d]", table, rows, vectors)
			all = append(all, simd.Kernel{Field: field, Write: func(p *simd.Program) { multiplyTiles(p, rows, vectors, edge) }})
		}
		for _, vectors := range []int{1, 2, 3, 4, 8} {
			if vectors <= widest {
				add("tiles", vectors, false)
			}
			// Only AVX-512 loads part of a vector as quickly as the whole.
			if vectors <= min(widest, 4) && (vectors == 1 || t.Bytes == 64) {
				add("edgeTiles", vectors, true)
			}
		}
	}
	all = slices.Concat(all, readers(t, "native", simd.Native), readers(t, "bools", simd.Bool))
	if t.Size == 4 {
		all = slices.Concat(all, readers(t, "float16", simd.Float16), readers(t, "bfloat16", simd.BFloat16))
	}
	return all
}

// readers returns the microkernels for a B of the given elements.
func readers(t *simd.Target, name string, e simd.Element) (all []simd.Kernel) {
	add := func(field string, write func(*simd.Program)) {
		all = append(all, simd.Kernel{Field: name + "." + field, Write: write})
	}
	add("widen", func(p *simd.Program) { widenRows(p, e) })
	add("gather", func(p *simd.Program) { gather(p, e) })
	if e == simd.Bool {
		return all
	}
	for rows := 1; rows <= maxDotRows; rows++ {
		add(fmt.Sprintf("dots[%d]", rows), func(p *simd.Program) { dots(p, e, rows) })
	}
	for rows := 1; rows <= maxStreamRows; rows++ {
		for vectors := 1; vectors <= widestTiles(t)[rows]; vectors *= 2 {
			add(fmt.Sprintf("stream[%d][%d]", rows, vectors), func(p *simd.Program) { streamTiles(p, e, rows, vectors) })
		}
	}
	return all
}

// loadB returns part of a vector of numbers. Only native ones can be loaded in part.
func loadB(p *simd.Program, e simd.Element, a simd.Address, part *simd.Value) Vec {
	switch e {
	case simd.Native:
		return p.LoadPart(a, part, 0)
	case simd.Bool:
		return p.Masked(p.LoadAs(e, a), p.Constant(1))
	}
	return p.LoadAs(e, a)
}

// strideOfB returns it in bytes.
func strideOfB(p *simd.Program, e simd.Element) *simd.Value {
	stride := p.Int("bStride")
	p.ShiftInt(stride, simd.Log2(p.SizeOf(e)))
	return stride
}

// prefetchNext prefetches some bytes from next, and moves it past them, unless it is nil.
func prefetchNext(p *simd.Program, next *simd.Value, bytes int) {
	p.IfAtLeast("prefetch", next, 1, func() {
		for offset := 0; offset < bytes; offset += simd.CacheLine {
			p.Prefetch(simd.Address{Base: next, Offset: offset})
		}
		p.Advance(next, bytes)
	})
}

// A registerTile is the part of C that is summed in registers.
type registerTile struct {
	*simd.Program
	element simd.Element // of B
	part    *simd.Value  // the columns that exist in the last vector, or nil for all
	sums    []Vec        // by row
}

// multiplyTiles is the microkernel. It goes down one strip of C, a tile at a time.
func multiplyTiles(p *simd.Program, rows, vectors int, edge bool) {
	t, unroll := &registerTile{Program: p}, 2
	if edge {
		columns := p.Int("n")
		p.Advance(columns, -(vectors-1)*p.Width())
		t.part = p.FirstElements(columns)
	}
	switch {
	case edge && vectors == 1:
		unroll = 1
	case rows >= 4 && vectors == 2:
		unroll = 4
	}
	a, c, addend := p.Int("a.Data"), p.Int("c.Data"), p.Int("addend.Data")
	rowOffsets := p.Multiples(p.BytesIn("a.RowStride"), rows)

	loop.Cover(p, "tile", p.Int("m"), rows, func() {
		t.clear(rows, vectors)
		p.IfAtLeast("prefetchC", p.Int("prefetchC"), 1, func() { t.prefetch(p.CopyInt(c)) })
		t.accumulate(p.CopyInt(a), rowOffsets, p.Int("b"), unroll, func() {})
		t.store(c, addend)
		if rows > 1 {
			p.AddInt(a, rowOffsets[rows-1])
		}
		p.AddInt(a, p.BytesIn("a.RowStride"))
	})
}

// streamTiles goes along one tile's rows of C instead. Memory sets its pace, so it is not unrolled.
func streamTiles(p *simd.Program, e simd.Element, rows, vectors int) {
	t, bytesOfB := &registerTile{Program: p, element: e}, vectors*p.Width()*p.SizeOf(e)
	b, c, addend, next := p.Int("b"), p.Int("c.Data"), p.Int("addend.Data"), p.Int("next")
	rowOffsets := p.Multiples(p.BytesIn("a.RowStride"), rows)

	loop.Cover(p, "tile", p.Int("n"), vectors*p.Width(), func() {
		t.clear(rows, vectors)
		t.accumulate(p.Int("a.Data"), rowOffsets, p.CopyInt(b), 1, func() { prefetchNext(p, next, bytesOfB) })
		t.store(p.CopyInt(c), p.CopyInt(addend))
		p.Advance(b, bytesOfB)
		p.Advance(c, vectors*p.Bytes)
		p.IfAtLeast("addend", addend, 1, func() { p.Advance(addend, vectors*p.Bytes) })
	})
}

// partOf returns the part that exists of vector j of a row.
func (t *registerTile) partOf(j int) *simd.Value {
	if j == len(t.sums[0])-1 {
		return t.part
	}
	return nil
}

func (t *registerTile) clear(rows, vectors int) {
	t.sums = make([]Vec, rows)
	for i := range t.sums {
		for range vectors {
			t.sums[i] = append(t.sums[i], t.ZeroVariable()...)
		}
	}
}

// accumulate is the loop over k. It moves a and b, and writes alongside into each step.
func (t *registerTile) accumulate(a *simd.Value, rowOffsets []*simd.Value, b *simd.Value, unroll int, alongside func()) {
	aStep, bStep := t.BytesIn("a.ColumnStride"), strideOfB(t.Program, t.element)
	loop.Loop{Name: "k", Count: t.Int("k"), Unit: 1, Steps: slices.Compact([]int{unroll, 1})}.Run(t.Program, func(s *loop.Step) {
		for range s.Vectors {
			alongside()
			t.addOuterProduct(a, rowOffsets, b)
			t.AddInt(a, aStep)
			t.AddInt(b, bStep)
		}
	})
}

// addOuterProduct adds a column of A times a row of B. Whichever is shorter waits in registers.
func (t *registerTile) addOuterProduct(a *simd.Value, rowOffsets []*simd.Value, b *simd.Value) {
	column, row := make(Vec, len(t.sums)), make(Vec, len(t.sums[0]))
	add := func(i, j int) {
		if row[j] == nil {
			row[j] = loadB(t.Program, t.element, simd.Address{Base: b, Offset: j * t.Width() * t.SizeOf(t.element)}, t.partOf(j))[0]
		}
		if column[i] == nil {
			column[i] = t.LoadElement(simd.Address{Base: a, Index: rowOffsets[i]})[0]
		}
		t.MulAddElement(t.sums[i].At(j), row.At(j), column.At(i))
	}
	for n := range len(column) * len(row) {
		if len(row) <= len(column) {
			add(n/len(row), n%len(row))
		} else {
			add(n%len(column), n/len(column))
		}
	}
}

// store writes alpha·sums + beta·addend, and leaves both pointers on the tile below.
func (t *registerTile) store(c, addend *simd.Value) {
	t.IfAtLeast("alpha", t.Int("hasAlpha"), 1, func() {
		alpha := t.Broadcast(t.Field("alpha"))
		for _, row := range t.sums {
			for j := range row {
				t.Assign(row.At(j), t.Mul(row.At(j), alpha))
			}
		}
	})
	t.IfAtLeast("addend", addend, 1, func() {
		betas := t.Int("beta")
		t.eachSum(addend, "addend.Stride", func(sum Vec, j int, a simd.Address) {
			beta := t.Operand(simd.Address{Base: betas, Offset: j * t.Bytes}, t.partOf(j), 0)
			t.Assign(sum, t.MulAdd(t.LoadPart(a, t.partOf(j), 0), beta, sum))
		})
	})
	t.eachSum(c, "c.Stride", func(sum Vec, j int, a simd.Address) { t.StorePart(a, t.partOf(j), sum) })
}

// eachSum calls f for each sum and its place in a matrix, and leaves at on the tile below.
func (t *registerTile) eachSum(at *simd.Value, stride string, f func(sum Vec, column int, a simd.Address)) {
	step := t.BytesIn(stride)
	for _, row := range t.sums {
		for j := range row {
			f(row.At(j), j, simd.Address{Base: at, Offset: j * t.Bytes})
		}
		t.AddInt(at, step)
	}
}

func (t *registerTile) prefetch(c *simd.Value) {
	t.eachSum(c, "c.Stride", func(_ Vec, j int, a simd.Address) {
		if a.Offset%simd.CacheLine == 0 {
			t.Prefetch(a)
		}
		if j == len(t.sums[0])-1 { // a row need not start on a line
			a.Offset += t.Bytes - t.Size
			t.Prefetch(a)
		}
	})
}
