package gemm

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// The block sizes.
const (
	// A packed strip of B stays in the first-level cache while rows of A pass it.
	maxStripBytes, maxDepth = 32 << 10, 256

	// A packed block of B and a block of A's rows share the second level.
	blockBytes, blockRows = 128 << 10, 96

	rowsAhead = 16 // that Dots prefetches
)

// MultiplyLarge is Multiply for factors beyond the cache. It packs B, a block at
// a time. If transposed is set, p.B holds the transpose of B.
func (m *Multiplier[T]) MultiplyLarge(p *Product[T], transposed bool) {
	if p.Depth == 0 {
		m.Multiply(p)
		return
	}
	size, strip := array.KindOf[T]().Size(), m.Strip()
	deepest := min(maxStripBytes/size/strip, maxDepth)
	depth := array.RoundUp(array.CeilDiv(p.Depth, array.CeilDiv(p.Depth, deepest)), m.width)
	columns := blockBytes / size / deepest
	packed := Matrix[T]{array.Sized(&m.packed, columns*depth), strip * depth}

	for j := 0; j < p.Columns; j += columns {
		block := *p
		block.Cold = true
		block.Columns, block.C, block.Addend = min(columns, p.Columns-j), p.C.From(0, j), p.Addend.From(0, j)
		if p.Keep != nil {
			block.Keep = p.Keep[j:]
		}
		for d := 0; d < p.Depth; d += depth {
			block.Depth, block.A = min(depth, p.Depth-d), p.A.from(0, d)
			if transposed {
				m.packTransposed(packed, p.B.From(j, d), block.Depth, block.Columns)
			} else {
				m.packRows(packed, p.B.From(d, j), block.Depth, block.Columns)
			}
			m.multiplyPacked(&block, packed)
			block.Addend, block.Keep = block.C, nil
		}
	}
}

// multiplyPacked takes each strip of B from a row of packed.
func (m *Multiplier[T]) multiplyPacked(p *Product[T], packed Matrix[T]) {
	strip, part := m.Strip(), *p
	for i := 0; i < p.Rows; i += part.Rows {
		if part.Rows = p.Rows - i; part.Rows > blockRows+blockRows/2 {
			part.Rows = blockRows
		}
		part.A = p.A.from(i, 0)
		for j := 0; j < p.Columns; j += strip {
			part.Columns = min(strip, p.Columns-j)
			part.B, part.C, part.Addend = Matrix[T]{packed.From(j/strip, 0).Data, strip}, p.C.From(i, j), p.Addend.From(i, j)
			if p.Keep != nil {
				part.Keep = p.Keep[j:]
			}
			m.Multiply(&part)
		}
	}
}

func (m *Multiplier[T]) packRows(packed, b Matrix[T], depth, columns int) {
	b.check(depth, columns)
	m.f.B, m.f.C, m.f.Depth, m.f.Columns = b, packed, depth, columns
	m.pack(&m.f)
	strip := m.Strip()
	if rest := columns % strip; rest > 0 {
		for d := range depth {
			copy(packed.From(columns/strip, d*strip).Data[:rest], b.From(d, columns-rest).Data)
		}
	}
}

func (m *Multiplier[T]) packTransposed(packed, b Matrix[T], depth, columns int) {
	strip := m.Strip()
	for j := 0; j < columns; j += strip {
		tile := Matrix[T]{packed.From(j/strip, 0).Data, strip}
		m.Gather(Lanes[T]{Starts: m.Evenly(min(strip, columns-j), b.Stride), N: depth, Tile: tile}, b.From(j, 0).Data)
	}
}
