package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// In an index loss one class of each lane counts, so only it is touched apart
// from the passes.

// targets are a tile's classes and their weights, by slot.
type targets struct {
	classes []int
	weights []float64 // zero for an ignored or spare lane; nil if all are 1
}

func (w *worker[T]) targets() targets {
	loss := &w.loss
	classes := loss.Classes[w.tile.lane:][:w.tile.lanes]
	if len(loss.Ignore) == 0 && len(loss.ClassWeights) == 0 && w.slotsInOrder() {
		return targets{classes: classes}
	}
	t := targets{array.Sized(&w.scratch.classes, w.f.lanes), array.Sized(&w.scratch.weights, w.f.lanes)}
	clear(t.classes)
	clear(t.weights)
	for k, class := range classes {
		if s := w.slotOf(k); !loss.ignores(w.tile.lane + k) {
			t.classes[s], t.weights[s] = class, loss.weight(class)
		}
	}
	return t
}

// readLogits puts the targets' logits in dot. x is the tile, if that is whole lanes.
func (w *worker[T]) readLogits(t targets, x view[T]) {
	if w.tile.n == 0 {
		return
	}
	if w.ledger != nil {
		for k, class := range t.classes {
			w.f.dot[k] = T(w.in.X.At(w.plan.Index(w.tile.lane+k, class)))
		}
		return
	}
	across, along := w.steps(x)
	logits := w.f.dot[:len(t.classes)]
	for s, class := range t.classes {
		logits[s] = x.data[s*across+class*along]
	}
}

// emitLosses records (max − logit) + log for each target, after measure.
func (w *worker[T]) emitLosses(t targets) {
	f, losses := &w.f, array.Sized(&w.scratch.losses, len(t.classes))
	w.engine.takeLog(f)
	for s := range losses {
		gap := float64(f.max[s]) - float64(f.dot[s])
		if gap != gap {
			// The target is +Inf, or the whole lane −Inf, or else log is NaN.
			if gap = 0; f.max[s] < 0 {
				gap = math.Inf(1)
			}
		}
		losses[s] = gap + float64(f.log[s])
	}
	for s, weight := range t.weights {
		losses[s] = timesUnlessZero(weight, losses[s])
	}
	if w.loss.Reduction == None {
		for k := range w.tile.lanes {
			w.dst.Set(w.tile.lane+k, losses[w.slotOf(k)])
		}
		return
	}
	total := w.total
	for ; len(losses) >= 4; losses = losses[4:] {
		total = total.Plus((losses[0] + losses[1]) + (losses[2] + losses[3]))
	}
	for _, loss := range losses {
		total = total.Plus(loss)
	}
	w.total = total
}

func (w *worker[T]) indexLoss() {
	x := w.logits()
	if _, ok := w.measure(x); ok {
		t := w.targets()
		w.readLogits(t, x)
		w.emitLosses(t)
	}
}

func (w *worker[T]) indexLossBackward() {
	if dst, terms, scaled, ok := w.weigh(); ok {
		w.indexGradient(w.targets(), dst, terms, scaled)
	}
}

func (w *worker[T]) indexLossWithGradient() {
	if w.ledger != nil {
		w.indexLossBackward() // sweep sees to the loss
		return
	}
	x, t := w.logits(), w.targets()
	w.readLogits(t, x)
	dst, terms, _ := w.weighLogits(x)
	w.emitLosses(t)
	w.indexGradient(t, dst, terms, false)
}

// indexGradient stores upstream·weight·(softmax − 1 at the target).
func (w *worker[T]) indexGradient(t targets, dst, terms view[T], scaled bool) {
	f := &w.f
	if w.loss.Reduction == None {
		w.loadLanes(&f.pivot, w.g)
	} else {
		w.setAll(&f.pivot, T(w.upstream(0)))
	}
	for s, weight := range t.weights {
		f.pivot[s] = T(timesUnlessZero(weight, float64(f.pivot[s])))
	}
	w.amplify(dst, terms, scaled)

	across, along := w.steps(dst)
	first, n := w.tile.first, w.tile.n
	for s, class := range t.classes {
		g, j := f.pivot[s], class-first
		if g == 0 || f.largest[s] == 0 || uint(j) >= uint(n) {
			// A NaN in a lane that does not count has no effect.
			if g == 0 && math.IsNaN(float64(f.inv[s])) {
				for j := range n {
					dst.data[s*across+j*along] = 0
				}
			}
			continue
		}
		if v := &dst.data[s*across+j*along]; *v/g > dominant {
			*v = -g * f.probability(s, f.sum[s]+f.sumLo[s])
		} else {
			*v -= g
		}
	}
	w.store(w.dst, dst, &noMask)
}
