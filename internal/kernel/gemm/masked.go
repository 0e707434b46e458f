package gemm

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// MultiplyMaskedA is Multiply for an A that is zero where it is masked. Those elements
// add nothing, even against an infinity or NaN in B. Any other zero gives NaN there, as usual.
// Where nothing but finite terms meet, the bits are those of Multiply.
func (w *Worker[T]) MultiplyMaskedA(p *Product[T], masked func(i, k int) bool) {
	mark := w.Arena.Mark()
	rows, columns := p.B.inMemory(p.K, p.N)
	b := w.Widen(Stored{Array: p.B.Array, Stride: p.B.Stride}, rows, columns)
	plain := *p
	plain.B.Array, plain.B.Stride = array.Floats(b.Data), b.Stride
	if w.AllFinite(b, rows, columns) {
		w.Multiply(&plain)
	} else {
		finite := w.finitePart(b, rows, columns)
		plain.B.Array, plain.B.Stride = array.Floats(finite.Data), finite.Stride
		w.Multiply(&plain)
		values := b.AsA()
		if p.B.Transposed {
			values = values.T()
		}
		addNonFinite(p.C.AsA(), p.A, values, p.M, p.N, p.K, p.Alpha, masked)
	}
	w.Arena.FreeTo(mark)
}

// MultiplyMaskedB is MultiplyMaskedA with the factors' roles exchanged. A must be
// the transpose of a Matrix, and B a Matrix.
func (w *Worker[T]) MultiplyMaskedB(p *Product[T], masked func(k, j int) bool) {
	a := Matrix[T]{p.A.elements(), p.A.ColumnStride}
	if w.AllFinite(a, p.K, p.M) {
		w.Multiply(p)
		return
	}
	mark := w.Arena.Mark()
	plain := *p
	plain.A = w.finitePart(a, p.K, p.M).AsA().T()
	w.Multiply(&plain)
	addNonFinite(p.C.AsA().T(), memoryOf[T](p.B).AsA().T(), a.AsA(), p.N, p.M, p.K, p.Alpha, func(j, k int) bool { return masked(k, j) })
	w.Arena.FreeTo(mark)
}

// AllFinite tells whether the first rows and columns of m hold no infinity and no NaN.
func (w *Worker[T]) AllFinite(m Matrix[T], rows, columns int) bool {
	if rows == 0 || columns == 0 {
		return true
	}
	m.check(rows, columns)
	if m.Stride == columns {
		rows, columns = 1, rows*columns
	}
	args := &w.args
	args.m, args.n, args.c = rows, columns, m
	w.findNonFinite(args)
	return args.found == 0
}

func isFinite[T array.Float](x T) bool { return x*0 == 0 }

// finitePart returns a copy of m in the Arena, with zero for each element that is not finite.
func (w *Worker[T]) finitePart(m Matrix[T], rows, columns int) Matrix[T] {
	finite := w.NewMatrix(rows, columns)
	for i := range rows {
		row := finite.Row(i, columns)
		for j, x := range m.Row(i, columns) {
			if row[j] = x; !isFinite(x) {
				row[j] = 0
			}
		}
	}
	return finite
}

// addNonFinite adds to c those terms of alpha·weights·values whose value is not
// finite, and whose weight is not masked.
func addNonFinite[T array.Float](c, weights, values Strided[T], m, n, depth int, alpha T, masked func(i, k int) bool) {
	for k := range depth {
		first := 0
		for first < n && isFinite(values.at(k, first)) {
			first++
		}
		for i := 0; i < m && first < n; i++ {
			if masked(i, k) {
				continue
			}
			for j := first; j < n; j++ {
				if value := values.at(k, j); !isFinite(value) {
					c.from(i, j).elements()[0] += alpha * (weights.at(i, k) * value)
				}
			}
		}
	}
}
