package gemm

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// multiplyPacked is BLIS's five loops around the microkernel. The last of them,
// down the rows of a strip, is in the microkernel itself.
func (w *Worker[T]) multiplyPacked(p *Product[T]) {
	blockN, strip := w.blockN(p), w.StripWidth()
	blockK := array.RoundUp(array.CeilDiv(p.K, array.CeilDiv(p.K, maxK[T](&w.Sizes))), w.width)
	for j := 0; j < p.N; j += blockN {
		n := min(blockN, p.N-j)
		for k := 0; k < p.K; k += blockK {
			beforeB := w.Arena.Mark()
			b := w.packB(p.B.From(k, j), min(blockK, p.K-k), n)
			for i, m := 0, 0; i < p.M; i += m {
				if m = p.M - i; m > blockM+blockM/2 {
					m = blockM
				}
				beforeA := w.Arena.Mark()
				block := p.block(i, j, k, m, n, min(blockK, p.K-k))
				if block.PrefetchC = true; packsA(p) {
					block.A = w.packA(block.A, block.M, block.K)
				}
				c, addend := block.C, block.Addend
				for s := 0; s < n; s += strip {
					block.N, block.C, block.Addend = min(strip, n-s), c.From(0, s), addend.From(0, s)
					w.runMicrokernel(&block, b.strip(s))
				}
				w.Arena.FreeTo(beforeA)
			}
			w.Arena.FreeTo(beforeB)
		}
	}
}

// maxK returns the most rows in a block of B.
func maxK[T array.Float](s *Sizes) int {
	return min(maxStripBytes/sizeOf[T]()/s.StripWidth(), maxBlockK)
}

// blockN returns the most columns in a block of B.
func (k *kernels[T]) blockN(p *Product[T]) int {
	bytes := blockBBytes
	if packsA(p) {
		bytes = blockBBytesIfPackingA
	}
	return bytes / sizeOf[T]() / maxK[T](&k.Sizes)
}

// packsA tells whether A is worth packing.
func packsA[T array.Float](p *Product[T]) bool {
	if p.A.ColumnStride == 1 {
		return p.A.RowStride*sizeOf[T]()%aliasingStrideBytes == 0 && p.N >= minNForAliasingA && p.M > blockM
	}
	return p.A.RowStride == 1 && p.A.ColumnStride*sizeOf[T]() >= distantStrideBytes && p.N >= minNForTransposedA
}

// packA copies a block of A into rows that are close together.
func (w *Worker[T]) packA(a Strided[T], m, k int) Strided[T] {
	packed := w.NewMatrix(array.RoundUp(m, w.width), k)
	if src := a.asB(); src.Transposed {
		w.Transpose(packed, src.T(), k, m, nil)
	} else {
		w.Copy(packed, src, m, k)
	}
	return packed.AsA()
}

// A packedB is a block of B. Its first columns are packed, a strip after another,
// and any others are read where they lie.
type packedB[T array.Float] struct {
	packed            []T
	k, columns, width int // of the packed part, and of a strip
	unpacked          Matrix[T]
}

// strip returns the one that starts at column j.
func (b *packedB[T]) strip(j int) Matrix[T] {
	if j < b.columns {
		return Matrix[T]{b.packed[j*b.k:], b.width}
	}
	return b.unpacked.From(0, j)
}

// packB packs as much of a k×n block of B as is worth it.
func (w *Worker[T]) packB(from Stored, k, n int) packedB[T] {
	b := packedB[T]{k: array.RoundUp(k, w.width), width: w.StripWidth()}
	if from.Transposed {
		b.columns = array.RoundUp(n, b.width)
		b.packed = scratch.Take[T](&w.Arena, b.k*b.columns)
		for j := 0; j < n; j += b.width {
			w.Transpose(b.strip(j), from.From(0, j).T(), min(b.width, n-j), k, nil)
		}
		return b
	}
	b.unpacked = w.Widen(from, k, n)
	if n >= b.width && k*b.unpacked.Stride*sizeOf[T]() > maxUnpackedBBytes {
		b.columns = n &^ (b.width - 1)
		b.packed = scratch.Take[T](&w.Arena, b.k*b.columns)
		args := &w.args
		args.k, args.n, args.b, args.bStride = k, b.columns, b.unpacked.AsB().Bytes(), b.unpacked.Stride
		args.c = Matrix[T]{b.packed, b.k * b.width}
		w.pack(args)
	}
	return b
}
