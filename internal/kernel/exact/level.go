package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// A level takes a worker's tile through the rough microkernels, if T is float32,
// or through the fine ones.
type level[T array.Float] struct {
	tile.Packer[T]
	*levelKernels
	*operands[T]
	w *worker

	logits, results tile.View[T]
}

func (*level[T]) isRough() bool { return array.KindOf[T]() == array.Float32 }

// tryWhole computes a tile of whole lanes, and tells whether it is sure of them all.
func (l *level[T]) tryWhole() bool {
	w := l.w
	l.load()
	l.maximize()
	l.center(l.tolerance())
	var exps []float64
	if w.function == softmaxFunction {
		exps = scratch.Take[float64](&l.Scratch, l.roomForExps(l.N))
	}
	l.sum(exps)
	if w.wantsLSE && w.function != logSumExp {
		w.findLSE()
	}
	return l.finish(exps)
}

// load sets the views. The next level may need the input again, so unless the
// results have an array of their own, they overwrite a copy of it.
func (l *level[T]) load() {
	w, in := l.w, l.Input
	switch {
	case !l.InPlace(in.X) || in.Mask.Present() || w.function != logSumExp && (w.inPlace || !l.InPlace(w.dst)):
		l.logits = l.Copy(in.X, true, T(negInf))
		l.results = l.logits
	case w.function == logSumExp:
		l.logits = l.ViewAt(in.X, l.Offset)
	default:
		l.logits, l.results = l.ViewAt(in.X, l.Offset), l.Output(w.dst)
	}
}

// setPanels describes the views in args, as vectors of the given width.
func (l *level[T]) setPanels(width int) {
	a := &l.w.args
	if l.Plan.Geometry == tile.Rows {
		a.panels, a.n = l.Lanes, l.padded(l.N)/width
		l.x, l.dst = view[T]{l.logits.Data, l.logits.Stride, width}, view[T]{l.results.Data, l.results.Stride, width}
	} else {
		a.panels, a.n = l.PaddedLanes()/width, l.N
		l.x, l.dst = view[T]{l.logits.Data, width, l.logits.Stride}, view[T]{l.results.Data, width, l.results.Stride}
	}
}

// padded returns the length of a row of n elements, with its padding.
func (l *level[T]) padded(n int) int {
	if l.w.narrow {
		return array.RoundUp(n, l.w.kernels.rough.width)
	}
	return array.RoundUp(n, l.width)
}

// tolerance bounds the relative error of the level's results, before they are rounded.
func (l *level[T]) tolerance() float64 {
	if l.isRough() {
		return roughError
	}
	return fineError + float64(l.Plan.BlockLen+l.Plan.Blocks)*fineStepError
}

// maximize sets max in args.
func (l *level[T]) maximize() {
	w, a := l.w, &l.w.args
	all := array.Floats(a.max[:])
	if l.isRough() {
		all = array.Floats(a.roughMax[:])
	}
	maxima := view[T]{data: array.Elements[T](all), across: l.width}
	l.setPanels(l.width)
	array.Fill(maxima.data[:a.panels*l.width], T(negInf))
	l.dst = maxima
	l.findMax(a)
	if l.x = maxima; l.Plan.Geometry == tile.Rows {
		l.foldMax(a)
	} else {
		l.x.across = w.kernels.fine.width
	}
	if l.isRough() {
		a.panels = w.used() / w.kernels.fine.width
		w.kernels.widen(a)
	}
}

// center readies args for the exponentials, given max.
func (l *level[T]) center(tolerance float64) {
	w, a := l.w, &l.w.args
	a.panels = w.used() / w.kernels.fine.width
	w.kernels.center(a)
	if !l.isRough() {
		a.setBounds(fineScale, tolerance)
		array.Fill(a.peak[:w.used()], finePeak)
		return
	}
	a.setBounds(1, tolerance)
	if w.function != softmaxFunction || w.wantsLSE {
		w.kernels.findPeak(a)
	}
}

// roomForExps returns what the exponentials of n elements of each lane take.
func (l *level[T]) roomForExps(n int) int {
	size := l.w.used() * n
	if l.Plan.Geometry == tile.Rows {
		size = l.Lanes * l.padded(n)
	}
	if l.isRough() {
		return size
	}
	return 2 * size
}

// apply runs a microkernel on the tile, and tells whether it is sure of what it rounded.
func (l *level[T]) apply(microkernel func(*args), exps []float64) (sure bool) {
	a := &l.w.args
	l.setPanels(l.w.kernels.fine.width)
	a.exps = exps
	microkernel(a)
	return a.doubt == 0
}

// sum sets sum and ties in args. A softmax keeps its exponentials in exps, unless that is nil.
func (l *level[T]) sum(exps []float64) {
	switch {
	case l.w.function != softmaxFunction:
		l.apply(l.sumRest, nil)
	case exps != nil:
		l.apply(l.storeExp, exps)
	default:
		l.apply(l.sumExp, nil)
	}
	if l.Plan.Geometry == tile.Rows {
		l.w.kernels.foldSums(&l.w.args)
	}
}

// finish computes the results from the sums, and tells whether it is sure of them
// all. A softmax uses the exponentials that sum kept, unless exps is nil.
func (l *level[T]) finish(exps []float64) (sure bool) {
	k, a := l.w.kernels, &l.w.args
	if l.w.function == softmaxFunction {
		if k.invert(a); exps != nil {
			return l.apply(l.normalize, exps)
		}
		return l.apply(l.softmax, nil)
	}
	k.takeLog(a)
	if l.w.function == logSoftmax {
		return l.apply(l.logSoftmax, nil)
	}
	k.logSumExp(a)
	return a.doubt == 0
}

// store moves the results of finish to the caller's array.
func (l *level[T]) store() {
	w := l.w
	if w.function != logSumExp {
		l.Store(w.dst, l.results)
		return
	}
	for k := range l.Lanes {
		w.storeLSE(k, w.args.lse[w.indexOf(k)])
	}
}
