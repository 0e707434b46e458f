package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/tile"

// LogSumExp stores the log-sum-exp of each lane in dst, if that is present. For
// a single lane it also returns it. It takes no temperature.
func LogSumExp(dst Array, in Input) (lse float64) {
	a := forward{dst: dst}
	logSumExp.Run(in, &a)
	return a.lse
}

var logSumExp = tile.NewFunction(logSumExpSteps[float32](), logSumExpSteps[float64]())

func logSumExpSteps[T Float]() tile.Steps[T, forward] {
	return tile.Steps[T, forward]{{
		Sweep: func(t *tile.Tile[T], _ *forward) { t.Measure(absent) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], a *forward) {
			if takeLog(t, a); a.dst.Present() {
				t.StoreLanes(a.dst, &t.LSE)
			}
		},
	}}
}

// takeLog finds each lane's logarithm, and reports that of a single lane.
func takeLog[T Float](t *tile.Tile[T], a *forward) {
	if t.TakeLog(); t.Single() {
		a.lse = float64(t.LSE[0])
	}
}

// LogSumExpBackward stores g·softmax, where g has an element for each lane.
func LogSumExpBackward(dst, g Array, in Input) { logSumExpBackward.Run(in, &backward{dst, g}) }

var logSumExpBackward = tile.NewFunction(logSumExpBackwardSteps[float32](), logSumExpBackwardSteps[float64]())

func logSumExpBackwardSteps[T Float]() tile.Steps[T, backward] {
	return tile.Steps[T, backward]{{
		Sweep: func(t *tile.Tile[T], a *backward) { t.Weigh(a.dst) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], a *backward) {
			t.InvertSum()
			t.LoadLanes(&t.Gain, a.g)
		},
	}, {
		Sweep: func(t *tile.Tile[T], a *backward) { t.StoreGradient(a.dst, t.SoftmaxWithGain(a.dst), &t.Inv.Hi) },
	}}
}
