package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/pass"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// In an index loss one class of each lane counts, so only it is touched apart
// from the passes. The loss is weight·((max − logit) + log), and its gradient
// weight·(softmax − 1 at the target).
var indexLoss = newLossFunctions(indexLossSteps[float32](), indexLossSteps[float64]())

func indexLossSteps[T Float]() tile.Steps[T, lossArgs] {
	return tile.Steps[T, lossArgs]{{
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			pickTargets(t, a)
			measure(t, &forward{p: a.dx})
		},
		Merge: tile.Measures | tile.Sums,
		Lanes: func(t *tile.Tile[T], a *lossArgs) {
			t.TakeLog()
			if emitIndexLosses(t, a); a.dx.Present() {
				t.InvertSum()
			}
		},
	}, {
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			dx := t.SoftmaxWithGain(a.dx)
			subtractAtTargets(t, a, dx)
			t.StoreGradient(a.dx, dx, &t.Pivot, &t.Log)
		},
	}}
}

// pickTargets sets Pivot to each target's logit, or zero if another block has it.
func pickTargets[T Float](t *tile.Tile[T], a *lossArgs) {
	x := t.Logits()
	across, along := t.Steps(x)
	for k, class := range a.Classes[t.Lane:][:t.Lanes] {
		var logit T
		if j := class - t.First; uint(j) < uint(t.N) {
			logit = x.Data[k*across+j*along]
		}
		t.Pivot[k] = logit
	}
}

// emitIndexLosses also sets Gain to each lane's factor in the reduced loss.
func emitIndexLosses[T Float](t *tile.Tile[T], a *lossArgs) {
	var room [pass.MaxLanes]float64
	losses := room[:t.Lanes]
	for k := range losses {
		gap := float64(t.Max[k]) - float64(t.Pivot[k])
		if gap != gap {
			// The target is +Inf, or the whole lane −Inf, or else Log is NaN.
			if gap = 0; t.Max[k] < 0 {
				gap = math.Inf(1)
			}
		}
		losses[k] = gap + float64(t.Log[k])
	}
	if t.Fill(&t.Gain, T(a.gain)); !a.plain() {
		for k := range losses {
			weight := a.laneWeight(t.Lane + k)
			losses[k], t.Gain[k] = pass.TimesUnlessZero(weight, losses[k]), T(weight*a.gain)
		}
	}
	emitLosses(t, a, losses)
}

func subtractAtTargets[T Float](t *tile.Tile[T], a *lossArgs, dx pass.View[T]) {
	across, along := t.Steps(dx)
	for k, class := range a.Classes[t.Lane:][:t.Lanes] {
		gain, j := t.Gain[k], class-t.First
		switch {
		case gain == 0 && math.IsNaN(float64(t.Log[k])): // a NaN in a lane that does not count has no effect
			for j := range t.N {
				dx.Data[k*across+j*along] = 0
			}
		case gain == 0 || uint(j) >= uint(t.N) || t.Empty(k):
		case t.Pivot[k] == t.Max[k]: // where p − 1 could cancel
			rest := float64(t.Sum.Hi[k]) + float64(t.Sum.Lo[k])
			dx.Data[k*across+j*along] = T(-float64(gain) * (rest / (rest + float64(t.Largest[k]))))
		default:
			dx.Data[k*across+j*along] -= gain
		}
	}
}
