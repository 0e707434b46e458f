package linearloss

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// For a chunk, with g for the gradient of each row's own loss in its logits:
//
//	logits = (x·w + b)/Temperature
//	dw    += (scales·x)ᵀ·g
//	db    += scalesᵀ·g
//	dx     = scales·(g·wᵀ)

// classesOf returns the first class of a tile, and how many it has.
func (k *chunk[T]) classesOf(tile int) (first, n int) {
	return tile * k.tileSize, min(k.tileSize, k.Classes-tile*k.tileSize)
}

// wFrom returns w as (Width, Classes), from the given class on.
func (k *chunk[T]) wFrom(class int) gemm.Stored {
	if k.Transposed {
		return gemm.Stored{Array: k.W, Stride: k.Width}.T().From(0, class)
	}
	return gemm.Stored{Array: k.W, Stride: k.Classes}.From(0, class)
}

// storeLogits stores a tile of them. The product applies the temperature as it stores them.
func (k *chunk[T]) storeLogits(w *gemm.Worker[T], tile int) {
	first, n := k.classesOf(tile)
	p := gemm.Product[T]{
		M: len(k.rows), N: n, K: k.Width, Alpha: T(1 / k.Temperature), Method: gemm.Packed,
		A: k.x.AsA(), B: k.wFrom(first), C: k.logits.From(0, first),
	}
	if k.B.Len() > 0 {
		p.Beta, p.Addend.Data = p.Alpha, w.Widen(gemm.Stored{Array: k.B}.From(0, first), 1, n).Data
	}
	w.Multiply(&p)
}

// storeLosses stores the losses of n rows from row i on and, if gradients are wanted,
// leaves g in place of their logits. The targets have been checked, so nothing here can fail.
func (k *chunk[T]) storeLosses(i, n int) {
	in := array.Lane(k.logits.Row(i, k.Classes))
	if n > 1 {
		// The kernel needs contiguous rows, so their padding becomes classes of probability zero.
		for j := range n {
			array.Fill(k.logits.Row(i+j, k.logits.Stride)[k.Classes:], T(math.Inf(-1)))
		}
		in.X, in.Outer, in.N = array.Floats(k.logits.Row(i, n*k.logits.Stride)), n, k.logits.Stride
	}
	if k.Mask.Present() {
		elements := k.Mask.Slice(k.Mask.Index(k.rows[i]*k.Classes), (k.Classes-1)*k.maskRow[1]+1)
		in.Mask = array.Broadcast{Array: elements, Shape: k.maskRow[:1], Strides: k.maskRow[1:]}
	}
	loss := softmax.Loss{Classes: k.targets[i:][:n], Smoothing: k.Loss.Smoothing, Reduction: softmax.None}
	if loss.Smoothing != 0 {
		loss.ClassWeights = k.Loss.ClassWeights
	}
	var gradient array.Array
	if k.wantsGradients() {
		gradient = in.X
	}
	_ = softmax.CrossEntropyAndGradient(array.Floats(k.losses[i:][:n]), gradient, in, loss)
}

// rowsPerLossTask returns how many rows storeLosses takes at a time. Short ones share
// the cost of a call, unless a mask or smoothing would have to know of the padding.
func (k *chunk[T]) rowsPerLossTask() int {
	if k.Mask.Present() || k.Loss.Smoothing != 0 {
		return 1
	}
	return max(logitsPerLossTask/k.logits.Stride, 1)
}

// betaFor returns that of a product which either starts a sum or adds to it.
func betaFor[T array.Float](starts bool) T {
	if starts {
		return 0
	}
	return 1
}

// addToWAndB adds the chunk's share to a tile of the gradients in w and b.
func (k *chunk[T]) addToWAndB(w *gemm.Worker[T], tile int) {
	first, n := k.classesOf(tile)
	g := k.logits.From(0, first)
	if len(k.dst.W) > 0 {
		p := gemm.Product[T]{K: len(k.rows), Alpha: 1, Beta: betaFor[T](k.isFirst), Method: gemm.Packed, MaxRun: maxRunForW}
		if k.Transposed {
			p.M, p.N, p.A, p.B = n, k.Width, g.AsA().T(), k.scaledX.AsB()
			p.C = gemm.Matrix[T]{Data: k.dst.W, Stride: k.Width}.From(first, 0)
		} else {
			p.M, p.N, p.A, p.B = k.Width, n, k.scaledX.AsA(), g.AsB()
			p.C = gemm.Matrix[T]{Data: k.dst.W, Stride: k.Classes}.From(0, first)
		}
		w.Multiply(&p)
	}
	if len(k.dst.B) > 0 {
		w.Multiply(&gemm.Product[T]{
			M: 1, N: n, K: len(k.rows), Alpha: 1, Beta: betaFor[T](k.isFirst), MaxRun: maxRunForB,
			A: gemm.Matrix[T]{Data: k.scales}.AsA(), B: g.AsB(), C: gemm.Matrix[T]{Data: k.dst.B[first:]},
		})
	}
}

// addToX adds a tile's g·wᵀ to its part's share of the gradient in x. A masked class
// adds nothing, whatever its weights are.
func (k *chunk[T]) addToX(w *gemm.Worker[T], tile, part int, startsPart bool) {
	if len(k.dst.X) == 0 {
		return
	}
	first, n := k.classesOf(tile)
	p := gemm.Product[T]{
		M: len(k.rows), N: k.Width, K: n, Alpha: 1, Beta: betaFor[T](startsPart), Method: gemm.Packed,
		A: k.logits.From(0, first).AsA(), B: k.wFrom(first).T(), C: gemm.Matrix[T]{Data: k.dx.From(part, 0).Data, Stride: k.x.Stride},
	}
	if !k.Mask.Present() {
		w.Multiply(&p)
		return
	}
	w.MultiplyMaskedA(&p, func(i, class int) bool { return k.Mask.At(k.Mask.Index(k.rows[i]*k.Classes+first+class)) == 0 })
}
