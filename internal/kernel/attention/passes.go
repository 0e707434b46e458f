package attention

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// A slot has a number for each lane.
type slot[T array.Float] [gemm.MaxLanes]T

// A frame is the one argument of every pass. A score's weight is exp(score − shift).
type frame[T array.Float] struct {
	max        slot[T] // of the scores so far, kept finite
	shift      slot[T] // the max of the last weights
	keep       slot[T] // what the last change of shift did to earlier weights
	sum, sumLo slot[T] // of the weights so far, and its rounding error
	dot        slot[T] // the mean of the gradients in the weights
	count      slot[T] // of keys

	x, y             []T // tiles of n rows; x has scores, and then their weights
	stride, n, lanes int
	hidden           T // see countSeen
}

// passes are what an instruction set provides for one type. The portable
// function of the same name defines each.
type passes[T array.Float] struct {
	raiseMax, exponentiate, differentiate, dotColumns func(*frame[T])
	countSeen, addBias, applyMask, hideFuture         func(*frame[T])
}

func portablePasses[T array.Float]() passes[T] {
	return passes[T]{
		raiseMax[T], exponentiate[T], differentiate[T], dotColumns[T],
		countSeen[T], addBias[T], applyMask[T], hideFuture[T],
	}
}

func largest[T array.Float]() T {
	limit := math.MaxFloat64
	if array.KindOf[T]() == array.Float32 {
		limit = math.MaxFloat32
	}
	return T(limit)
}

func negInf[T array.Float]() T { return T(math.Inf(-1)) }

// weight returns exp(d), or zero where products with that might be subnormal, which is slow.
func weight[T array.Float](d T) T {
	reach := 899.5
	if array.KindOf[T]() == array.Float32 {
		reach = 99.5
	}
	if float64(d) < -reach*math.Ln2 {
		return 0
	}
	return T(math.Exp(float64(d)))
}

// begin readies the lanes for their first scores.
func (f *frame[T]) begin() {
	lowest := -largest[T]()
	for lane := range f.lanes {
		f.max[lane], f.shift[lane], f.sum[lane], f.sumLo[lane] = lowest, lowest, 0, 0
	}
}

// each calls visit with the lane and the place of each element of a tile.
func (f *frame[T]) each(visit func(lane, i int)) {
	for row := range f.n {
		for lane := range f.lanes {
			visit(lane, row*f.stride+lane)
		}
	}
}

// raiseMax may pass over a NaN, which shows in its weight anyway.
func raiseMax[T array.Float](f *frame[T]) {
	limit := largest[T]()
	f.each(func(lane, i int) {
		if f.x[i] > f.max[lane] {
			f.max[lane] = min(f.x[i], limit)
		}
	})
}

// exponentiate turns scores into weights, and adds them to the sum.
func exponentiate[T array.Float](f *frame[T]) {
	for lane, shift := range f.max[:f.lanes] {
		f.keep[lane], f.shift[lane] = weight(f.shift[lane]-shift), shift
		sum := (float64(f.sum[lane]) + float64(f.sumLo[lane])) * float64(f.keep[lane])
		var tile float64
		for i := lane; i < f.n*f.stride; i += f.stride {
			f.x[i] = weight(min(f.x[i], shift) - shift)
			tile += float64(f.x[i])
		}
		f.sum[lane] = T(sum + tile)
		f.sumLo[lane] = T(sum - float64(f.sum[lane]) + tile)
	}
}

// differentiate turns y, the gradient in the weights x, into that in the scores.
func differentiate[T array.Float](f *frame[T]) {
	f.each(func(lane, i int) {
		if f.y[i] = f.x[i] * (f.y[i] - f.dot[lane]); f.x[i] == 0 {
			f.y[i] = 0
		}
	})
}

// dotColumns rounds as a product does, so that the gradient of a lone key is exactly zero.
func dotColumns[T array.Float](f *frame[T]) {
	clear(f.dot[:f.lanes])
	f.each(func(lane, i int) { f.dot[lane] += f.x[i] * f.y[i] })
}

// countSeen counts the elements of y that are not hidden.
func countSeen[T array.Float](f *frame[T]) {
	clear(f.count[:f.lanes])
	f.each(func(lane, i int) {
		if f.y[i] != f.hidden {
			f.count[lane]++
		}
	})
}

// addBias adds y to the scores. Its −Inf prevails over anything.
func addBias[T array.Float](f *frame[T]) {
	f.each(func(_, i int) {
		if f.x[i] += f.y[i]; f.y[i] == negInf[T]() {
			f.x[i] = f.y[i]
		}
	})
}

// applyMask hides the scores where y is zero.
func applyMask[T array.Float](f *frame[T]) {
	f.each(func(_, i int) {
		if f.y[i] == 0 {
			f.x[i] = negInf[T]()
		}
	})
}

// hideFuture hides all but the first count scores of each lane.
func hideFuture[T array.Float](f *frame[T]) {
	for lane, count := range f.count[:f.lanes] {
		for row := max(int(count), 0); row < f.n; row++ {
			f.x[row*f.stride+lane] = negInf[T]()
		}
	}
}
