package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/tile"

// LogSoftmax is Softmax for the logarithm of the softmax.
func LogSoftmax(dst Array, in Input) (lse float64) {
	a := forward{dst: dst}
	logSoftmax.Run(in, &a)
	return a.lse
}

var logSoftmax = tile.NewFunction(logSoftmaxSteps[float32](), logSoftmaxSteps[float64]())

func logSoftmaxSteps[T Float]() tile.Steps[T, forward] {
	return tile.Steps[T, forward]{{
		Sweep: func(t *tile.Tile[T], a *forward) { t.Measure(a.dst) },
		Merge: tile.Measures,
		Lanes: takeLog[T],
	}, {
		Sweep: func(t *tile.Tile[T], a *forward) {
			y := t.Output(a.dst)
			t.SubtractLog(y, t.Shifted())
			t.Store(a.dst, y)
		},
	}}
}

// LogSoftmaxBackward stores (g − softmax·Σ g)/temperature.
func LogSoftmaxBackward(dst, g Array, in Input) { logSoftmaxBackward.Run(in, &backward{dst, g}) }

var logSoftmaxBackward = tile.NewFunction(logSoftmaxBackwardSteps[float32](), logSoftmaxBackwardSteps[float64]())

func logSoftmaxBackwardSteps[T Float]() tile.Steps[T, backward] {
	return tile.Steps[T, backward]{{
		Sweep: func(t *tile.Tile[T], _ *backward) { t.Weigh(absent) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], _ *backward) { t.InvertSum() },
	}, {
		Sweep: func(t *tile.Tile[T], a *backward) { t.SplitSums(t.Softmax(absent), t.LoadMasked(a.g)) },
		Merge: tile.Sums,
		Lanes: func(t *tile.Tile[T], _ *backward) {
			for s := range t.Slots() {
				if t.Gain[s] = T(1 / t.Temperature); t.Empty(s) {
					t.Gain[s] = 0
				}
			}
		},
	}, {
		Sweep: func(t *tile.Tile[T], a *backward) {
			dx := t.Output(a.dst)
			t.LogSoftmaxGradient(dx, t.Softmax(absent), t.LoadMasked(a.g))
			t.StoreGradient(a.dst, dx, &t.Dot.Hi, &t.Pivot, &t.Rest.Hi)
		},
	}}
}
