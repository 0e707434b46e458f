package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A queryBlock is consecutive queries of one key head. Its tiles have a column for
// each query, and fill whole vectors by repeating the last.
type queryBlock[T array.Float] struct {
	head           keyHead
	first, queries int // among those of the key head
	queryRange     queryRange

	columns, stride int // of its tiles
	queryOfColumn   []query
	rowOfColumn     []int // of that query, in its sequence's part of q or of the result

	q tile[T] // times the Scale
}

// A tile is a matrix with a column for each query of a block.
type tile[T array.Float] struct {
	gemm.Matrix[T]
	rows, columns int
}

// newQueryBlock returns the block of a key head's queries from first up to end. Its q is not loaded yet.
func (w *worker[T]) newQueryBlock(h keyHead, first, end int) queryBlock[T] {
	b := queryBlock[T]{head: h, first: first, queries: end - first, queryRange: w.queryRangeOf(h, first, end)}
	b.columns = array.RoundUp(b.queries, w.VectorWidth())
	b.stride = w.PaddedStride(b.columns)
	b.queryOfColumn, b.rowOfColumn = scratch.Take[query](&w.Arena, b.columns), scratch.Take[int](&w.Arena, b.columns)
	q, heads := w.queryOf(h, first), w.headsPerKeyHead()
	for column := range b.queryOfColumn {
		b.queryOfColumn[column], b.rowOfColumn[column] = q, w.rowOf(q)
		if column+1 >= b.queries {
			continue
		}
		if q.head++; q.head == (h.index+1)*heads {
			q.head, q.index = h.index*heads, q.index+1
		}
	}
	return b
}

// newTile returns scratch memory for a tile of the block.
func (w *worker[T]) newTile(b *queryBlock[T], rows int) tile[T] {
	data := w.newSlice(array.RoundUp(rows, w.VectorWidth()) * b.stride)
	return tile[T]{gemm.Matrix[T]{Data: data, Stride: b.stride}, rows, b.columns}
}

// rowsOf locates the block's rows in its sequence's part of an array such as q.
// The result lasts until the next call.
func (w *worker[T]) rowsOf(b *queryBlock[T], width int, factors []T) gemm.ScatteredRows[T] {
	starts := w.starts[:b.columns]
	for column, row := range b.rowOfColumn {
		starts[column] = row * width
	}
	return gemm.ScatteredRows[T]{Starts: starts, Length: width, Factors: factors}
}

// load returns the block's rows of such an array, each times its factor, as a tile.
func (w *worker[T]) load(b *queryBlock[T], data array.Array, width int, factors []T) tile[T] {
	t := w.newTile(b, width)
	w.Gather(t.Matrix, data, w.rowsOf(b, width, factors))
	return t
}

func (w *worker[T]) loadQueries(b *queryBlock[T]) {
	b.q = w.load(b, w.queryRows(b.head.sequence).Array, w.Width, w.scales[:])
}

// transposed returns a copy of a tile with a row for each of the block's queries, times its factor.
func (w *worker[T]) transposed(b *queryBlock[T], t tile[T], factors []T) gemm.Matrix[T] {
	m := w.NewMatrix(b.queries, t.rows)
	w.Scatter(m.Data, gemm.ScatteredRows[T]{Starts: w.EvenStarts(b.queries, m.Stride), Length: t.rows, Factors: factors}, t.Matrix)
	return m
}

// A keyBlock is consecutive keys of one key head and their values, a row for each.
type keyBlock[T array.Float] struct {
	keyRange
	k, v gemm.Matrix[T]
}

// narrowed returns the part of b that has the given keys.
func (b keyBlock[T]) narrowed(keys keyRange) keyBlock[T] {
	return keyBlock[T]{keys, b.k.From(keys.first-b.first, 0), b.v.From(keys.first-b.first, 0)}
}

// eachKeyBlock visits the blocks that cover some keys. Their bounds are at multiples of
// keysPerBlock, so a query meets the same blocks whichever others it is taken with.
// Scratch memory that is taken for one block is freed before the next.
func (w *worker[T]) eachKeyBlock(h keyHead, keys keyRange, visit func(keyBlock[T])) {
	mark := w.Arena.Mark()
	for keys.len() > 0 {
		b := keyBlock[T]{keyRange: keyRange{keys.first, min((keys.first/keysPerBlock+1)*keysPerBlock, keys.end)}}
		b.k = w.Widen(w.keyRows(w.K, w.Width, h, b.first), b.len(), w.Width)
		b.v = w.Widen(w.keyRows(w.V, w.ValueWidth, h, b.first), b.len(), w.ValueWidth)
		visit(b)
		w.Arena.FreeTo(mark)
		keys.first = b.end
	}
}
