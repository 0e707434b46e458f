package kernel

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// In a dense loss every class counts: the targets are probabilities, or smoothed.

var (
	denseLoss         = tile.NewFunction(denseLossSteps[float32](), denseLossSteps[float64]())
	denseLossBackward = tile.NewFunction(denseGradientSteps[float32](), denseGradientSteps[float64]())
)

// denseLossSteps find −Σ coefficient·log-softmax.
func denseLossSteps[T Float]() tile.Steps[T, lossArgs] {
	return tile.Steps[T, lossArgs]{{
		Sweep: func(t *tile.Tile[T], _ *lossArgs) { t.Measure(absent) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], _ *lossArgs) { t.TakeLog() },
	}, {
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			logs := t.Buffer()
			t.SubtractLog(logs, t.Shifted())
			t.DotProduct(coefficients(t, a), logs)
		},
		Merge: tile.Sums,
		Lanes: func(t *tile.Tile[T], a *lossArgs) {
			for k := range t.Lanes {
				loss := 0 - t.Dot.At(t.SlotOf(k)).Float64()
				if a.Ignores(t.Lane + k) {
					loss = 0
				}
				if a.Reduction == None {
					a.losses.Set(t.Lane+k, loss)
				} else {
					t.Total = t.Total.Plus(loss)
				}
			}
		},
	}}
}

// denseGradientSteps are log-softmax's gradient, with the coefficients for g.
func denseGradientSteps[T Float]() tile.Steps[T, lossArgs] {
	return tile.Steps[T, lossArgs]{{
		Sweep: func(t *tile.Tile[T], _ *lossArgs) { t.Weigh(absent) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], _ *lossArgs) { t.InvertSum() },
	}, {
		Sweep: func(t *tile.Tile[T], a *lossArgs) { t.SplitSums(t.Softmax(absent), coefficients(t, a)) },
		Merge: tile.Sums,
	}, {
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			p := t.Softmax(absent)
			pivots := t.Pivot
			c, dx := coefficients(t, a), t.Output(a.dx)
			t.Pivot = pivots
			for k := range t.Lanes {
				lane, s := t.Lane+k, t.SlotOf(k)
				if t.Gain[s] = T(-a.upstream(lane)); a.Ignores(lane) || t.Empty(s) {
					t.Gain[s] = 0
				}
			}
			t.LogSoftmaxGradient(dx, p, c)
			t.Store(a.dx, dx)
		},
	}}
}

// coefficients returns the smoothed targets times the class weights.
func coefficients[T Float](t *tile.Tile[T], a *lossArgs) pass.View[T] {
	return t.Derive("coefficients", func() (c pass.View[T]) {
		kept, spread := T(1-a.Smoothing), T(a.Smoothing/float64(t.Input.N))
		switch {
		case !a.Probabilities.Present():
			c = t.Buffer()
			array.Repeat(c.Data, copy(c.Data, []T{spread}))
			for k, class := range a.Classes[t.Lane:][:t.Lanes] {
				if j := class - t.First; uint(j) < uint(t.N) {
					*t.Element(c, t.SlotOf(k), j) += kept
				}
			}
		case a.Smoothing == 0:
			c = t.Load(a.Probabilities)
		default:
			t.Fill(&t.Gain, kept)
			t.Fill(&t.Pivot, spread)
			c = t.Buffer()
			t.ScaleAndAdd(c, t.Load(a.Probabilities))
		}
		if len(a.ClassWeights) == 0 {
			return c
		}
		weighted := t.Buffer()
		t.Multiply(weighted, t.LoadAlong(Floats(a.ClassWeights)), c)
		return weighted
	})
}
