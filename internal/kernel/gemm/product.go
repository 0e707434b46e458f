// Package gemm multiplies matrices on one thread, for the fused operators.
//
// One microkernel does it all. It broadcasts elements of the left factor, which
// can therefore have any strides, against vectors from rows of the right one.
// Each element of the result is summed in order of depth, so its bits
// do not depend on the rows and columns around it.
package gemm

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// A Matrix has contiguous rows, Stride apart.
type Matrix[T array.Float] struct {
	Data   []T
	Stride int
}

// From returns the part of m that starts at row i and column j. That of an absent m is absent.
func (m Matrix[T]) From(i, j int) Matrix[T] {
	if len(m.Data) > 0 {
		m.Data = m.Data[i*m.Stride+j:]
	}
	return m
}

// Left returns m as a left factor.
func (m Matrix[T]) Left() Left[T] { return Left[T]{m.Data, m.Stride, 1} }

// Transposed returns the transpose of m as a left factor.
func (m Matrix[T]) Transposed() Left[T] { return Left[T]{m.Data, 1, m.Stride} }

// check panics unless m has the rows and columns, since the kernels would not.
func (m Matrix[T]) check(rows, columns int) { _ = m.Data[(rows-1)*m.Stride+columns-1] }

// A Left is a left factor, whose element (i, d) is at i·Row + d·Depth.
type Left[T array.Float] struct {
	Data       []T
	Row, Depth int
}

func (a Left[T]) from(i, d int) Left[T] {
	if len(a.Data) > 0 {
		a.Data = a.Data[i*a.Row+d*a.Depth:]
	}
	return a
}

// A Product is C = A·B + Addend·diag(Keep).
type Product[T array.Float] struct {
	Rows, Columns, Depth int

	A    Left[T]
	B, C Matrix[T]

	Addend Matrix[T] // absent, C itself, or apart from it
	Keep   []T       // absent for ones

	// Run, if set, is the most terms that are summed in one go. Two runs have 0.7
	// times the rounding error of one, and cost as much as one more term.
	Run int

	Cold    bool   // C is unlikely to be in the cache
	Weights Factor // if set, its zeros annul even an infinity or NaN in the other factor
}

// A Factor is one side of a Product.
type Factor uint8

// The factors. If OnRight holds the weights, A must be a transposed Matrix.
const (
	Neither Factor = iota
	OnLeft
	OnRight
)

// A Multiplier is the memory that products need. It serves one goroutine, from
// Start to Stop, and can then be used again.
type Multiplier[T array.Float] struct {
	*kernels[T]
	f frame[T]

	packed, scratch, probe []T
	starts                 [MaxLanes]int
}

// Start readies m for the tier in use.
func (m *Multiplier[T]) Start() { m.kernels = active[T]() }

// Stop lets go of the caller's memory.
func (m *Multiplier[T]) Stop() { m.f = frame[T]{} }

// Multiply computes p where its factors lie, which suits those that fit the cache.
func (m *Multiplier[T]) Multiply(p *Product[T]) {
	if p.Rows == 0 || p.Columns == 0 {
		return
	}
	p.C.check(p.Rows, p.Columns)
	if len(p.Addend.Data) > 0 {
		p.Addend.check(p.Rows, p.Columns)
	}
	if p.Depth > 0 {
		p.B.check(p.Depth, p.Columns)
		_ = p.A.from(p.Rows-1, p.Depth-1).Data[0]
	}
	if p.Weights != Neither && !m.finiteBesideWeights(p) {
		m.multiplyAroundZeros(p)
		return
	}
	if p.Run == 0 || p.Depth <= p.Run {
		m.strips(p)
		return
	}
	run := *p
	for d := 0; d < p.Depth; d += p.Run {
		run.Depth, run.A, run.B = min(p.Run, p.Depth-d), p.A.from(0, d), p.B.From(d, 0)
		m.strips(&run)
		run.Addend, run.Keep = p.C, nil
	}
}

func (m *Multiplier[T]) strips(p *Product[T]) {
	widest := m.widest[min(p.Rows, tileRows)]
	for j := 0; j < p.Columns; {
		vectors := stripVectors((p.Columns-j)/m.width, widest)
		columns := vectors * m.width
		if vectors == 0 {
			columns = p.Columns - j
		}
		m.strip(p, j, columns, vectors)
		j += columns
	}
}

// stripVectors returns how many of the vectors that are left the next strip takes.
func stripVectors(left, widest int) int {
	switch {
	case left == 5 && widest >= 4:
		return 3 // a strip of one vector is slow
	case left < widest:
		return min(left, 4)
	}
	return widest
}

// strip computes some columns from j on. A last tile of few rows would have too
// few sums to hide their latency, so it shares out the rows of the one before.
func (m *Multiplier[T]) strip(p *Product[T], j, columns, vectors int) {
	f := &m.f
	f.Columns, f.Depth, f.Keep = columns, p.Depth, m.ones[:]
	if f.B, f.cold = p.B, 0; p.Cold {
		f.cold = 1
	}
	if p.Depth > 0 {
		f.B = p.B.From(0, j)
	}
	if p.Keep != nil {
		f.Keep = p.Keep[j : j+columns]
	}
	for i := 0; i < p.Rows; i += f.Rows {
		left := p.Rows - i
		rows, rest := min(left, tileRows), left%tileRows
		switch {
		case left <= tileRows:
			f.Rows = left
		case rest == 0 || rest > tileRows/2:
			f.Rows = left - rest
		case left > 2*tileRows:
			f.Rows = left - rest - tileRows
		default:
			rows = (left + 1) / 2
			f.Rows = rows
		}
		f.A, f.C, f.Addend = p.A, p.C.From(i, j), Matrix[T]{}
		if p.Depth > 0 {
			f.A = p.A.from(i, 0)
		}
		if len(p.Addend.Data) > 0 {
			f.Addend = p.Addend.From(i, j)
		}
		m.tiles[rows][vectors](f)
	}
}

// AddRows stores in dst the sum of rows of x, each times the one factor.
func (m *Multiplier[T]) AddRows(dst []T, x Matrix[T], rows int, factor T) {
	m.f.factor[0] = factor
	m.Multiply(&Product[T]{Rows: 1, Columns: len(dst), Depth: rows, A: Left[T]{Data: m.f.factor[:]}, B: x, C: Matrix[T]{Data: dst}})
}

// Accumulate adds the sum of rows of x to dst.
func (m *Multiplier[T]) Accumulate(dst []T, x Matrix[T], rows int) {
	c := Matrix[T]{Data: dst}
	m.Multiply(&Product[T]{Rows: 1, Columns: len(dst), Depth: rows, A: Left[T]{Data: m.ones[:]}, B: x, C: c, Addend: c})
}

// Dots stores in dst the dot product of x with each row of b. It sums along the
// rows, so unlike Multiply it fills the vectors when there is only one x.
// Meanwhile it prefetches as many rows of next, or without that the rows ahead in b.
func (m *Multiplier[T]) Dots(dst, x []T, b Matrix[T], next []T) {
	if len(dst) == 0 || len(x) == 0 {
		clear(dst)
		return
	}
	b.check(len(dst), len(x))
	f, whole := &m.f, len(dst)&^(m.width-1)
	f.A.Data, f.Depth, f.ahead = x, len(x), rowsAhead*b.Stride
	if len(next) > 0 {
		f.ahead = int(uintptr(unsafe.Pointer(&next[0]))-uintptr(unsafe.Pointer(&b.Data[0]))) / int(unsafe.Sizeof(x[0]))
	}
	if whole > 0 {
		f.Rows, f.B, f.C.Data = whole, b, dst
		m.dots(f)
	}
	if whole == len(dst) {
		return
	}
	// The last rows are copied, to be summed in the same order as the others.
	rows := array.Sized(&m.scratch, m.width*(len(x)+1))
	for i := range m.width {
		copy(rows[i*len(x):][:len(x)], b.From(min(whole+i, len(dst)-1), 0).Data)
	}
	f.Rows, f.B, f.C.Data = m.width, Matrix[T]{rows, len(x)}, rows[m.width*len(x):]
	m.dots(f)
	copy(dst[whole:], f.C.Data)
}
