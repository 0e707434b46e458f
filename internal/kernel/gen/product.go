package main

import (
	"fmt"
	"slices"
)

var productLibrary = &library{name: "product", dir: "gemm", frame: "frame", table: "kernels", kernels: productKernels, facts: func(t *target) []fact {
	return []fact{{"width", fmt.Sprint(t.width())}, {"widest", fmt.Sprintf("%#v", widestTiles(t))}}
}}

const cacheLine = 64

// widestTiles returns, by rows, the most vectors in a row of a tile whose sums
// and factors fit the registers. Eight sums keep the multipliers busy.
func widestTiles(t *target) [7]int {
	if t.name == avx2.name {
		return [...]int{0, 8, 4, 4, 2, 2, 2}
	}
	return [...]int{0, 8, 8, 4, 4, 4, 4}
}

func productKernels(t *target) []kernel {
	all := []kernel{{"pack", packStrips}, {"dots", dots}, {"gather", gather}, {"gatherBools", gatherBools}, {"scatter", scatter}}
	for rows, widest := range widestTiles(t) {
		for _, vectors := range []int{0, 1, 2, 3, 4, 8} {
			if rows > 0 && vectors <= widest {
				all = append(all, kernel{fmt.Sprintf("tiles[%d][%d]", rows, vectors), func(p *program) { multiplyTiles(p, rows, vectors) }})
			}
		}
	}
	return all
}

func (p *program) pointer(field string) *value { return p.loadInt(p.offset(field)) }
func (p *program) bytesIn(field string) *value { return p.loadBytes(p.offset(field)) }

// zeroed returns a variable that starts at zero.
func (p *program) zeroed() vec {
	v := p.def(vector, instr{op: opZero})
	v.variable = true
	return vec{v}
}

// multiples returns the indexes of n rows a stride apart, of which the first is nil.
func (p *program) multiples(stride *value, n int) []*value {
	all := []*value{nil, stride}
	for len(all) < n {
		all = append(all, p.addressOf(address{base: all[len(all)-1], index: stride}))
	}
	return all[:n]
}

// A productTile is the part of a product that is summed in registers.
type productTile struct {
	*program
	sums []vec  // by row
	only *value // the columns that exist, or nil for all
}

// multiplyTiles is the microkernel. It goes down one strip of the product, a
// tile at a time. No vectors stands for part of one.
func multiplyTiles(p *program, rows, vectors int) {
	t := &productTile{program: p, sums: make([]vec, rows)}
	unroll := 2
	switch {
	case vectors == 0:
		t.only, vectors, unroll = p.firstElements(p.pointer("Columns")), 1, 1
	case rows >= 4 && vectors == 2:
		unroll = 4
	}
	firstA, c, addend := p.pointer("A.Data"), p.pointer("C.Data"), p.pointer("Addend.Data")
	rowOffsets := p.multiples(p.bytesIn("A.Row"), rows)

	p.eachStarted("tile", p.pointer("Rows"), rows, func() {
		for i := range t.sums {
			for range vectors {
				t.sums[i] = append(t.sums[i], p.zeroed()...)
			}
		}
		p.ifAtLeast("cold", p.pointer("cold"), 1, func() { t.prefetch(p.copyInt(c)) })

		a, b := p.copyInt(firstA), p.pointer("B.Data")
		aStep, bStep, left := p.bytesIn("A.Depth"), p.bytesIn("B.Stride"), p.pointer("Depth")
		for _, steps := range slices.Compact([]int{unroll, 1}) {
			p.eachWhole("depth", left, steps, func() {
				for range steps {
					t.step(a, rowOffsets, b)
					p.addInt(a, aStep)
					p.addInt(b, bStep)
				}
			})
		}

		p.ifAtLeast("addend", addend, 1, func() { t.addScaled(addend) })
		t.eachRow(c, "C.Stride", func(sum vec, _ int, at address) { p.storePart(at, t.only, sum) })
		if rows > 1 {
			p.addInt(firstA, rowOffsets[rows-1])
		}
		p.addInt(firstA, p.bytesIn("A.Row"))
	})
}

// step adds a column of A times a row of B. Whichever is shorter waits in registers.
func (t *productTile) step(a *value, rowOffsets []*value, b *value) {
	elements, row := make(vec, len(t.sums)), make(vec, len(t.sums[0]))
	accumulate := func(i, j int) {
		if row[j] == nil {
			row[j] = t.loadPart(address{base: b, offset: j * t.bytes}, t.only, 0)[0]
		}
		if elements[i] == nil {
			elements[i] = t.def(vector, instr{op: opLoadElement, mem: address{base: a, index: rowOffsets[i]}})
		}
		t.emit(instr{op: opMulAddElement, dst: t.sums[i][j], args: []*value{row[j], elements[i], t.sums[i][j]}})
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
func (t *productTile) eachRow(at *value, stride string, f func(sum vec, column int, a address)) {
	step := t.bytesIn(stride)
	for _, row := range t.sums {
		for j := range row {
			f(row[j:j+1], j, address{base: at, offset: j * t.bytes})
		}
		t.addInt(at, step)
	}
}

func (t *productTile) prefetch(c *value) {
	t.eachRow(c, "C.Stride", func(_ vec, j int, a address) {
		if a.offset%cacheLine == 0 {
			t.emit(instr{op: opPrefetch, mem: a})
		}
		if j == len(t.sums[0])-1 { // a row need not start on a line
			a.offset += t.bytes - t.size
			t.emit(instr{op: opPrefetch, mem: a})
		}
	})
}

func (t *productTile) addScaled(addend *value) {
	keep := t.pointer("Keep")
	t.eachRow(addend, "Addend.Stride", func(sum vec, j int, a address) {
		factor := t.operandAt(address{base: keep, offset: j * t.bytes}, t.only, 0)
		t.assign(sum, t.mulAdd(t.loadPart(a, t.only, 0), factor, sum))
	})
}

// packStrips copies B a row at a time, which is the order that memory is quickest in.
func packStrips(p *program) {
	const rowsAhead = 4
	vectors := widestTiles(p.target)[6]
	row, stride, ahead := p.pointer("B.Data"), p.bytesIn("B.Stride"), p.bytesIn("B.Stride")
	p.shiftInt(ahead, log2(rowsAhead))
	first, strip := p.pointer("C.Data"), p.bytesIn("C.Stride")
	p.eachStarted("row", p.pointer("Depth"), 1, func() {
		from, to := p.copyInt(row), p.copyInt(first)
		p.eachWhole("strip", p.pointer("Columns"), vectors*p.width(), func() {
			for offset := 0; offset < vectors*p.bytes; offset += p.bytes {
				if offset%cacheLine == 0 {
					p.emit(instr{op: opPrefetch, mem: address{base: from, index: ahead, offset: offset}})
				}
				p.store(address{base: to, offset: offset}, p.load(address{base: from, offset: offset}))
			}
			p.advance(from, vectors*p.bytes)
			p.addInt(to, strip)
		})
		p.addInt(row, stride)
		p.advance(first, vectors*p.bytes)
	})
}

// dots sums along a few rows of B at a time, and merges their vectors as a
// transposition would pair them, until each element is one row's sum.
func dots(p *program) {
	together := min(p.width(), 4)
	row, dst, ahead := p.pointer("B.Data"), p.pointer("C.Data"), p.bytesIn("ahead")
	stride := p.bytesIn("B.Stride")
	rowOffsets := p.multiples(stride, together)

	var waiting []vec
	var merged func(rows int) vec
	merged = func(rows int) vec {
		if rows > 1 {
			first := merged(rows / 2)
			return p.add(p.unzip(log2(rows)-1, first, merged(rows/2)))
		}
		if len(waiting) == 0 {
			waiting = sumAlongRows(p, row, rowOffsets, ahead)
			p.addInt(row, rowOffsets[together-1])
			p.addInt(row, stride)
		}
		next := waiting[0]
		waiting = waiting[1:]
		return next
	}
	p.eachStarted("rows", p.pointer("Rows"), p.width(), func() {
		p.store(address{base: dst}, merged(p.width()))
		p.advance(dst, p.bytes)
	})
}

func sumAlongRows(p *program, first *value, rowOffsets []*value, ahead *value) (sums []vec) {
	for range rowOffsets {
		sums = append(sums, p.zeroed())
	}
	a, b, left := p.pointer("A.Data"), p.copyInt(first), p.pointer("Depth")
	step := func(vectors int, only *value) {
		for offset := 0; offset < vectors*p.bytes; offset += p.bytes {
			x := p.loadPart(address{base: a, offset: offset}, only, 0)
			for i, sum := range sums {
				p.assign(sum, p.mulAdd(x, p.operandAt(address{base: b, index: rowOffsets[i], offset: offset}, only, 0), sum))
			}
		}
		p.advance(a, vectors*p.bytes)
		p.advance(b, vectors*p.bytes)
	}
	p.eachWhole("line", left, cacheLine/p.size, func() {
		later := p.addressOf(address{base: b, index: ahead})
		for _, index := range rowOffsets {
			p.emit(instr{op: opPrefetch, mem: address{base: later, index: index}})
		}
		step(cacheLine/p.bytes, nil)
	})
	if p.bytes < cacheLine {
		p.eachWhole("vector", left, p.width(), func() { step(1, nil) })
	}
	p.ifAtLeast("edge", left, 1, func() { step(1, p.firstElements(left)) })
	return sums
}
