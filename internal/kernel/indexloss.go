package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/pass"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// In an index loss one class of each lane counts, so only it is touched apart
// from the passes.

var (
	indexLoss             = tile.NewFunction(indexLossSteps[float32](), indexLossSteps[float64]())
	indexLossBackward     = tile.NewFunction(indexGradientSteps[float32](false), indexGradientSteps[float64](false))
	indexLossWithGradient = tile.NewFunction(indexGradientSteps[float32](true), indexGradientSteps[float64](true))
)

func indexLossSteps[T Float]() tile.Steps[T, lossArgs] {
	return tile.Steps[T, lossArgs]{{
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			pickTargets(t, a)
			t.Measure(absent)
		},
		Merge: tile.Measures | tile.Sums,
		Lanes: emitIndexLosses[T],
	}}
}

// indexGradientSteps store upstream·weight·(softmax − 1 at the target).
func indexGradientSteps[T Float](withLoss bool) tile.Steps[T, lossArgs] {
	return tile.Steps[T, lossArgs]{{
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			if withLoss {
				pickTargets(t, a)
			}
			t.Weigh(a.dx)
		},
		Merge: tile.Measures | tile.Sums,
		Lanes: func(t *tile.Tile[T], a *lossArgs) {
			if withLoss {
				emitIndexLosses(t, a)
			}
			t.InvertSum()
			chooseGains(t, a)
		},
	}, {
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			dx := t.SoftmaxWithGain(a.dx)
			subtractAtTargets(t, a, dx)
			t.Store(a.dx, dx)
		},
	}}
}

// pickTargets sets Pivot to each target's logit, or zero if another block has it.
func pickTargets[T Float](t *tile.Tile[T], a *lossArgs) {
	x := t.Logits()
	across, along := t.Steps(x)
	for k, class := range a.Classes[t.Lane:][:t.Lanes] {
		s := t.SlotOf(k)
		t.Pivot[s] = 0
		if j := class - t.First; uint(j) < uint(t.N) {
			t.Pivot[s] = x.Data[s*across+j*along]
		}
	}
}

// emitIndexLosses records weight·((max − logit) + log) for each target.
func emitIndexLosses[T Float](t *tile.Tile[T], a *lossArgs) {
	t.TakeLog()
	var all [pass.MaxLanes]float64
	losses := all[:t.Slots()]
	if a.plain() && t.InOrder() {
		losses = all[:t.Lanes]
	}
	for k := range t.Lanes {
		s := t.SlotOf(k)
		gap := float64(t.Max[s]) - float64(t.Pivot[s])
		if gap != gap {
			// The target is +Inf, or the whole lane −Inf, or else log is NaN.
			if gap = 0; t.Max[s] < 0 {
				gap = math.Inf(1)
			}
		}
		if losses[s] = gap + float64(t.Log[s]); !a.plain() {
			losses[s] = pass.TimesUnlessZero(a.laneWeight(t.Lane+k), losses[s])
		}
	}
	if a.Reduction == None {
		for k := range t.Lanes {
			a.losses.Set(t.Lane+k, losses[t.SlotOf(k)])
		}
		return
	}
	total := t.Total
	for ; len(losses) >= 4; losses = losses[4:] {
		total = total.Plus((losses[0] + losses[1]) + (losses[2] + losses[3]))
	}
	for _, loss := range losses {
		total = total.Plus(loss)
	}
	t.Total = total
}

// chooseGains sets Gain and Pivot to upstream·weight.
func chooseGains[T Float](t *tile.Tile[T], a *lossArgs) {
	if a.Reduction == None {
		t.LoadLanes(&t.Pivot, a.g)
	} else {
		t.Fill(&t.Pivot, T(a.upstream(0)))
	}
	if !a.plain() {
		for k := range t.Lanes {
			s := t.SlotOf(k)
			t.Pivot[s] = T(pass.TimesUnlessZero(a.laneWeight(t.Lane+k), float64(t.Pivot[s])))
		}
	}
	copy(t.Gain[:t.Slots()], t.Pivot[:])
}

func subtractAtTargets[T Float](t *tile.Tile[T], a *lossArgs, dx pass.View[T]) {
	across, along := t.Steps(dx)
	for k, class := range a.Classes[t.Lane:][:t.Lanes] {
		s := t.SlotOf(k)
		g, j := t.Pivot[s], class-t.First
		if g == 0 || t.Largest[s] == 0 || uint(j) >= uint(t.N) {
			// A NaN in a lane that does not count has no effect.
			if g == 0 && math.IsNaN(float64(t.Inv.Hi[s])) {
				for j := range t.N {
					dx.Data[s*across+j*along] = 0
				}
			}
			continue
		}
		if v := &dx.Data[s*across+j*along]; *v/g > pass.Dominant {
			*v = -g * t.Probability(s, t.Sum.Hi[s]+t.Sum.Lo[s])
		} else {
			*v -= g
		}
	}
}
