package gemm

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Lanes are rows of N elements that lie anywhere in an array, and the tile that
// has them as its columns.
//
// The kernels move whole squares. So Starts fill whole vectors, if need be by
// repeating the last, and the Tile has room for N rounded up to whole vectors.
type Lanes[T array.Float] struct {
	Starts  []int // at most MaxLanes
	N       int
	Tile    Matrix[T]
	Factors []T // one for each lane, applied on the way; absent for ones
}

// prepare tells whether there is anything to move, from an array of the given length.
func (m *Multiplier[T]) prepare(l *Lanes[T], length int) bool {
	if l.N == 0 {
		return false
	}
	if len(l.Starts)%m.width != 0 || slices.Max(l.Starts)+l.N > length {
		panic("product: the lanes are not whole vectors within their array")
	}
	l.Tile.check(array.RoundUp(l.N, m.width), len(l.Starts))
	f := &m.f
	f.starts, f.Columns, f.Depth, f.C, f.Keep = l.Starts, len(l.Starts), l.N, l.Tile, m.ones[:len(l.Starts)]
	if l.Factors != nil {
		f.Keep = l.Factors[:len(l.Starts)]
	}
	return true
}

// Gather fills the tile from the rows in src.
func (m *Multiplier[T]) Gather(l Lanes[T], src []T) {
	if m.prepare(&l, len(src)) {
		m.f.B.Data = src
		m.gather(&m.f)
	}
}

// GatherBools is Gather with true as 1 and no Factors, for an N of whole vectors.
func (m *Multiplier[T]) GatherBools(l Lanes[T], src []bool) {
	if m.prepare(&l, len(src)) {
		m.f.bools = src
		m.gatherBools(&m.f)
	}
}

// Scatter fills the rows in dst from the tile.
func (m *Multiplier[T]) Scatter(dst []T, l Lanes[T]) {
	if m.prepare(&l, len(dst)) {
		m.f.B.Data = dst
		m.scatter(&m.f)
	}
}

// Evenly returns the Starts of rows that are a stride apart. They last until its next call.
func (m *Multiplier[T]) Evenly(rows, stride int) []int {
	starts := m.starts[:array.RoundUp(rows, m.width)]
	for i := range starts {
		starts[i] = min(i, rows-1) * stride
	}
	return starts
}
