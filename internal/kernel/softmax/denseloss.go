package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// In a dense loss every class counts: the targets are probabilities, or smoothed.
// The loss is −Σ c·log-softmax for their coefficients c, and its gradient is that
// of log-softmax for g = −c.
var denseLoss = newLossFunctions(denseLossSteps[float32](), denseLossSteps[float64]())

func denseLossSteps[T Float]() tile.Steps[T, lossArgs] {
	return tile.Steps[T, lossArgs]{{
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			if countClasses(t, a); a.dx.Present() {
				t.Weigh(absent)
			} else {
				t.Measure(absent)
			}
		},
		Merge: tile.Measures | tile.Sums,
		Lanes: func(t *tile.Tile[T], a *lossArgs) {
			t.TakeLog()
			t.InvertSum()
			shareSmoothing(t, a)
		},
	}, {
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			if a.dx.Present() {
				t.SplitSums(t.Softmax(absent), coefficients(t, a))
			}
			t.CrossLog(coefficients(t, a), t.Shifted())
		},
		Merge: tile.Sums,
		Lanes: func(t *tile.Tile[T], a *lossArgs) {
			var losses [pass.MaxLanes]float64
			for k := range t.Lanes {
				if t.Gain[k] = 0; a.Ignores(t.Lane + k) {
					continue
				}
				if losses[k] = 0 - t.Cross.At(k).Float64(); !t.Empty(k) {
					t.Gain[k] = T(-a.gain)
				}
			}
			emitLosses(t, a, losses[:t.Lanes])
		},
	}, {
		Sweep: func(t *tile.Tile[T], a *lossArgs) {
			p, c, dx := t.Softmax(absent), coefficients(t, a), t.Output(a.dx)
			t.LogSoftmaxGradient(dx, p, c)
			t.StoreGradient(a.dx, dx, &t.Cross.Hi, &t.Log)
		},
	}}
}

// countClasses sets Dot to the number that are not masked, if smoothing needs it.
func countClasses[T Float](t *tile.Tile[T], a *lossArgs) {
	if a.Smoothing != 0 && t.Mask.Present() {
		t.DotProduct(t.Unmasked(), t.Unmasked())
	}
}

// shareSmoothing sets Factor to what a target keeps, and Offset to what each class gets.
func shareSmoothing[T Float](t *tile.Tile[T], a *lossArgs) {
	t.Fill(&t.Factor, T(1-a.Smoothing))
	if t.Fill(&t.Offset, T(a.Smoothing/float64(t.Input.N))); a.Smoothing != 0 && t.Mask.Present() {
		for k := range t.Lanes {
			t.Offset[k] = T(Over(a.Smoothing, t.Dot.At(k).Float64()))
		}
	}
}

// coefficients returns the smoothed targets times the class weights.
func coefficients[T Float](t *tile.Tile[T], a *lossArgs) pass.View[T] {
	return t.Derive(func() (c pass.View[T]) {
		switch {
		case !a.Probabilities.Present():
			c = t.Buffer()
			t.Mix(c, t.Uniform(0), t.Unmasked())
			for k, class := range a.Classes[t.Lane:][:t.Lanes] {
				if j := class - t.First; uint(j) < uint(t.N) {
					*t.Element(c, k, j) += t.Factor[k]
				}
			}
		case a.Smoothing == 0:
			c = t.Load(a.Probabilities)
		default:
			c = t.Buffer()
			t.Mix(c, t.Load(a.Probabilities), t.Unmasked())
		}
		if len(a.ClassWeights) == 0 {
			return c
		}
		weighted := t.Buffer()
		t.Multiply(weighted, t.LoadAlong(array.Floats(a.ClassWeights)), c)
		return weighted
	})
}

// CrossEntropyMass stores the sum of each lane's coefficients in the reduced
// loss. The loss's Hessian in that lane is log-sum-exp's times this mass.
func CrossEntropyMass(dst Array, in Input, loss Loss) error {
	divisor, err := loss.Divisor(in.Layout)
	if err == nil {
		lossMass.Run(in, &lossArgs{Loss: loss, dst: dst, gain: Over(1, divisor)})
	}
	return err
}

var lossMass = tile.NewFunction(massSteps[float32](), massSteps[float64]())

func massSteps[T Float]() tile.Steps[T, lossArgs] {
	return tile.Steps[T, lossArgs]{{
		Sweep: countClasses[T],
		Merge: tile.Sums,
		Lanes: shareSmoothing[T],
	}, {
		Sweep: func(t *tile.Tile[T], a *lossArgs) { t.DotProduct(coefficients(t, a), t.Uniform(1)) },
		Merge: tile.Sums,
		Lanes: func(t *tile.Tile[T], a *lossArgs) {
			for k := range t.Lanes {
				if a.dst.Set(t.Lane+k, a.gain*t.Dot.At(k).Float64()); a.Ignores(t.Lane + k) {
					a.dst.Set(t.Lane+k, 0)
				}
			}
		},
	}}
}
