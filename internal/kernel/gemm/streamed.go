package gemm

import (
	"math/bits"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// streamRows is the Streamed method for a B that is not transposed.
func (w *Worker[T]) streamRows(p *Product[T]) {
	kernels, whole := &w.readersOf(p.B.Kind()).stream, p.N&^(w.width-1)
	if kernels[1][1] == nil {
		whole = 0
	}
	args, size := &w.args, p.B.Kind().Size()
	b, addend, next := p.B.Bytes(), p.addend(), p.Next.Bytes()
	w.setScalars(p)
	args.k, args.bStride = p.K, p.B.Stride
	for i := 0; i < p.M && whole > 0; i += args.m {
		if args.m = min(p.M-i, maxStreamRows); p.M-i == maxStreamRows+1 {
			args.m-- // a last tile of one row is slow
		}
		args.a = p.A.from(i, 0)
		for j := 0; j < whole; j += args.n {
			vectors := 1 << (bits.Len(uint(min((whole-j)/w.width, w.widest[args.m]))) - 1)
			args.n = (whole - j) &^ (vectors*w.width - 1)
			args.b, args.c, args.addend = b[j*size:], p.C.From(i, j), addend.From(i, j)
			args.next, next = next, after(next, args.n*p.K*size)
			kernels[args.m][vectors](args)
		}
		next = nil
	}
	if whole < p.N {
		edge := p.block(0, whole, 0, p.M, p.N-whole, p.K)
		w.multiplyInPlace(&edge)
	}
}

// after returns what follows the first n bytes of memory, or nil if nothing does.
func after(memory []byte, n int) []byte {
	if n >= len(memory) {
		return nil
	}
	return memory[n:]
}

// streamColumns is the Streamed method for a transposed B. Each element of C is
// the dot product of two contiguous vectors.
func (w *Worker[T]) streamColumns(p *Product[T]) {
	mark := w.Arena.Mark()
	a, b := Matrix[T]{p.A.elements(), p.A.RowStride}, p.B.T()
	if p.A.ColumnStride != 1 {
		a = w.NewMatrix(p.M, p.K)
		for i := range p.M {
			for k := range p.K {
				a.Data[i*a.Stride+k] = p.A.at(i, k)
			}
		}
	}
	if w.readersOf(b.Kind()).dots[1] == nil || p.K%w.width != 0 {
		b = w.Widen(b, p.N, p.K).AsB()
	}
	if p.Alpha == 1 && p.Beta == 0 {
		w.storeDots(p.C, a, b, p)
	} else {
		dots, addend := w.NewMatrix(p.M, p.N), p.addend()
		w.storeDots(dots, a, b, p)
		for i := range p.M {
			w.streamRows(&Product[T]{
				M: 1, N: p.N, K: 1, Alpha: p.Alpha, Beta: p.Beta,
				A: Strided[T]{Data: array.Floats(w.ones[:])}, B: dots.From(i, 0).AsB(), C: p.C.From(i, 0), Addend: addend.From(i, 0),
			})
		}
	}
	w.Arena.FreeTo(mark)
}

// storeDots sets dst to a·bᵀ, in the sizes of p. The microkernel takes as many rows
// of b at once as a vector has elements, and an element's bits do not depend on which.
func (w *Worker[T]) storeDots(dst, a Matrix[T], b Stored, p *Product[T]) {
	args := &w.args
	args.k, args.next = p.K, p.Next.Bytes()
	for i := 0; i < p.M; i += args.m {
		args.m, args.a = min(p.M-i, maxDotRows), a.From(i, 0).AsA()
		dots := func(c Matrix[T], first, n, stride int) {
			args.c, args.n, args.b, args.bStride = c, n, b.Bytes()[first*b.Stride*b.Kind().Size():], stride
			w.readersOf(b.Kind()).dots[args.m](args)
			args.next = nil
		}
		if p.N >= w.width {
			w.inWholeVectors(p.N, func(first, n int) { dots(dst.From(i, first), first, n, b.Stride) })
			continue
		}
		// The rows do not fill a vector, so each is repeated until it does.
		repeated := w.NewMatrix(args.m, w.width)
		for j := range p.N {
			dots(repeated, j, w.width, 0)
			for r := range args.m {
				dst.Data[(i+r)*dst.Stride+j] = repeated.Data[r*repeated.Stride]
			}
		}
	}
}

// streamInSteps is the Streamed method for a large B. It takes a few rows of B's
// memory at a time, which the processor can prefetch as so many streams.
// The steps set the order of summation, so they are given, not derived from p.
func (w *Worker[T]) streamInSteps(p *Product[T], stepRows int) {
	rows, length := p.B.inMemory(p.K, p.N)
	stepLength := maxStepRowBytes / sizeOf[T]()
	for column := 0; column < length; column += stepLength {
		for row, n := 0, 0; row < rows; row += n {
			if n = rows - row; n >= stepRows+minStepRows {
				n = stepRows
			}
			kFirst, j := p.B.inMemory(row, column)
			k, columns := p.B.inMemory(n, min(stepLength, length-column))
			step := p.block(0, j, kFirst, p.M, columns, k)
			w.Multiply(&step)
		}
	}
}

// stepRowsFor returns how many rows of B's memory make a step of streamInSteps.
func (k *kernels[T]) stepRowsFor(p *Product[T]) int {
	_, length := p.B.inMemory(p.K, p.N)
	rows := min(max(stepBytes/sizeOf[T]()/length, minStepRows), maxStepRows)
	if p.B.Transposed {
		return array.RoundUp(rows, k.width)
	}
	return rows
}
