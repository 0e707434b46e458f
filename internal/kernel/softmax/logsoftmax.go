package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// LogSoftmax stores the logarithm of each lane's softmax in dst. For a single
// lane with no temperature it returns the log-sum-exp.
func LogSoftmax(dst Array, in Input) (lse float64) { return forward{dst: dst}.run(logSoftmax, in) }

// LogSoftmaxAndSoftmax also stores the softmax in p, which is no operand.
func LogSoftmaxAndSoftmax(dst, p Array, in Input) { forward{dst: dst, p: p}.run(logSoftmax, in) }

var logSoftmax = tile.NewFunction(logSoftmaxSteps[float32](), logSoftmaxSteps[float64]())

func logSoftmaxSteps[T Float]() tile.Steps[T, forward] {
	return tile.Steps[T, forward]{{
		Sweep: measure[T],
		Merge: tile.Measures,
		Lanes: takeLog[T],
	}, {
		Sweep: func(t *tile.Tile[T], a *forward) {
			y := t.Output(a.dst)
			t.SubtractLog(y, t.Shifted())
			if t.Store(a.dst, y); a.p.Present() {
				t.Store(a.p, t.Softmax(a.p))
			}
		},
	}}
}

// LogSoftmaxBackward stores (g − softmax·Σ g)/temperature.
func LogSoftmaxBackward(dst, g Array, in Input) { logSoftmaxBackward.Run(in, &backward{dst, g}) }

// LogSoftmaxBackwardFromSoftmax is LogSoftmaxBackward where p.X is the softmax.
func LogSoftmaxBackwardFromSoftmax(dst, g Array, p Input) { fromSoftmax.Run(p, &backward{dst, g}) }

var (
	logSoftmaxBackward = tile.NewFunction(fromLogitsSteps[float32](), fromLogitsSteps[float64]())
	fromSoftmax        = tile.NewFunction(fromSoftmaxSteps[float32](), fromSoftmaxSteps[float64]())
)

func fromLogitsSteps[T Float]() tile.Steps[T, backward] {
	return append(tile.Steps[T, backward]{{
		Sweep: func(t *tile.Tile[T], _ *backward) { t.Weigh(absent) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], _ *backward) { t.InvertSum() },
	}}, pullBackSteps(func(t *tile.Tile[T]) pass.View[T] { return t.Softmax(absent) }, (*tile.Tile[T]).Empty)...)
}

func fromSoftmaxSteps[T Float]() tile.Steps[T, backward] {
	return pullBackSteps(func(t *tile.Tile[T]) pass.View[T] { return t.Load(t.X) }, func(t *tile.Tile[T], k int) bool {
		// Without Rest a lane is all zeros, unless one class has everything.
		empty := t.Rest.Hi[k] == 0 && t.Pivot[k] == 0
		for j := 0; empty && j < t.Input.N; j++ {
			empty = t.X.At(t.Index(t.Lane+k, j)) == 0
		}
		return empty
	})
}

// pullBackSteps find the gradient from the softmax. It is zero in an empty lane.
func pullBackSteps[T Float](softmax func(*tile.Tile[T]) pass.View[T], empty func(*tile.Tile[T], int) bool) tile.Steps[T, backward] {
	return tile.Steps[T, backward]{{
		Sweep: func(t *tile.Tile[T], a *backward) { t.SplitSums(softmax(t), t.LoadMasked(a.g)) },
		Merge: tile.Sums,
		Lanes: func(t *tile.Tile[T], _ *backward) {
			t.Fill(&t.Gain, t.Beta())
			for k, rest := range t.Rest.Hi[:t.Lanes] {
				if rest == 0 && empty(t, k) {
					t.Gain[k] = 0
				}
			}
		},
	}, {
		Sweep: func(t *tile.Tile[T], a *backward) {
			dx := t.Output(a.dst)
			t.LogSoftmaxGradient(dx, softmax(t), t.LoadMasked(a.g))
			t.Temper(dx)
			t.StoreGradient(a.dst, dx, &t.Dot.Hi, &t.Pivot, &t.Rest.Hi)
		},
	}}
}
