package gemm

import (
	"cmp"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

func (w *Worker[T]) multiplyInPlace(p *Product[T]) {
	mark := w.Arena.Mark()
	var b Matrix[T]
	if p.K > 0 {
		b = w.Widen(p.B, p.K, p.N)
	}
	w.runMicrokernel(p, b)
	w.Arena.FreeTo(mark)
}

// runMicrokernel computes p, with b for its B, a run of terms and a strip of columns at a time.
func (w *Worker[T]) runMicrokernel(p *Product[T], b Matrix[T]) {
	args := &w.args
	w.setScalars(p)
	args.bStride, args.prefetchC = b.Stride, flag(p.PrefetchC)
	a, addend, columnBetas := p.A, p.addend(), p.ColumnBetas
	if p.K == 0 {
		a = Strided[T]{}
	}
	widest, run := w.widest[min(p.M, maxTileRows)], cmp.Or(p.MaxRun, p.K)
	for k := 0; k == 0 || k < p.K; k += max(run, 1) {
		args.k = min(run, p.K-k)
		for j := 0; j < p.N; j += args.n {
			vectors := w.nextStrip(p.N-j, widest)
			args.n = min(vectors*w.width, p.N-j)
			args.b = array.Floats(b.From(k, j).Data).Bytes()
			if columnBetas != nil {
				args.beta = columnBetas[j : j+args.n]
			}
			w.runStrip(p.M, vectors, a.from(0, k), p.C.From(0, j), addend.From(0, j))
		}
		addend, args.beta, columnBetas = p.C, w.ones[:], nil
	}
}

// nextStrip returns the vectors in the next strip, of which the last may be partial.
func (k *kernels[T]) nextStrip(columns, widest int) int {
	vectors := stripVectors(array.CeilDiv(columns, k.width), widest)
	if vectors*k.width > columns && k.edgeTiles[1][vectors] == nil {
		return stripVectors(columns/k.width, widest)
	}
	return vectors
}

// stripVectors returns how many of the vectors that remain the next strip takes.
func stripVectors(remaining, widest int) int {
	switch {
	case remaining == 5 && widest >= 4:
		return 3 // a strip of one vector is slow
	case remaining < widest:
		return min(remaining, 4)
	}
	return widest
}

// runStrip computes the m rows of one strip. A last tile of few rows would have too
// few sums to hide their latency, so it shares out the rows of the one before.
func (w *Worker[T]) runStrip(m, vectors int, a Strided[T], c, addend Matrix[T]) {
	args, microkernels := &w.args, &w.tiles
	if args.n < vectors*w.width {
		microkernels = &w.edgeTiles
	}
	for i := 0; i < m; i += args.m {
		remaining := m - i
		tileRows, rest := min(remaining, maxTileRows), remaining%maxTileRows
		switch {
		case remaining <= maxTileRows:
			args.m = remaining
		case rest == 0 || rest > maxTileRows/2:
			args.m = remaining - rest
		case remaining > 2*maxTileRows:
			args.m = remaining - rest - maxTileRows
		default:
			tileRows = (remaining + 1) / 2
			args.m = tileRows
		}
		args.a, args.c, args.addend = a.from(i, 0), c.From(i, 0), addend.From(i, 0)
		microkernels[tileRows][vectors](args)
	}
}
