package attention

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// A line is the scores of one row, up to a whole vector. The passes take it for a
// tile that is one vector across.
type line[T array.Float] struct {
	frame[T]
	keys span
}

func (l *line[T]) set(w *worker[T], scores []T, keys span) {
	width := w.mul.Width()
	l.x, l.keys = scores[:array.RoundUp(keys.len(), width)], keys
	l.y, l.stride, l.lanes, l.n = array.Sized(&w.y, len(l.x)), width, width, len(l.x)/width
}

// veil applies the bias and the masks of a panel's row, and tells whether they may have hidden any key.
func (l *line[T]) veil(w *worker[T], p *panel[T], row int) (masked bool) {
	apply := func(v veil[T], pass func(*frame[T])) {
		if !v.Present() || l.n == 0 {
			return
		}
		v.starts = v.starts[row : row+1]
		trimmed := v.trim(l.keys)
		v.open = v.open && trimmed == l.keys
		if masked = masked || !v.open; !v.idle() {
			v.line(l.y[:l.keys.len()], l.keys.first)
			pass(&l.frame)
		}
	}
	mask, bias := w.veils(p)
	apply(bias, w.addBias)
	apply(mask, w.applyMask)
	seen := span{l.keys.first, min(l.keys.end, p.horizon[row])}.len()
	for j := seen; j < len(l.x); j++ {
		l.x[j] = negInf[T]()
	}
	return masked || seen < l.keys.len()
}

// weigh turns the scores into weights, and returns their stats.
func (l *line[T]) weigh(w *worker[T]) (largest, sum T) {
	l.begin()
	w.raiseMax(&l.frame)
	largest = slices.Max(l.max[:l.lanes])
	for lane := range l.lanes {
		l.max[lane] = largest
	}
	w.exponentiate(&l.frame)
	var total float64
	for _, part := range l.sum[:l.lanes] {
		total += float64(part)
	}
	return largest, T(total)
}
