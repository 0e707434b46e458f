package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/tile"

// Softmax stores the softmax of each lane in dst. For a single lane with no
// temperature it returns the log-sum-exp.
func Softmax(dst Array, in Input) (lse float64) {
	a := forward{dst: dst}
	softmax.Run(in, &a)
	return a.lse
}

var softmax = tile.NewFunction(softmaxSteps[float32](), softmaxSteps[float64]())

func softmaxSteps[T Float]() tile.Steps[T, forward] {
	return tile.Steps[T, forward]{{
		Sweep: func(t *tile.Tile[T], a *forward) { t.Weigh(a.dst) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], a *forward) {
			if t.InvertSum(); t.Single() {
				t.TakeLog()
				a.lse = float64(t.LSE[0])
			}
		},
	}, {
		Sweep: func(t *tile.Tile[T], a *forward) { t.Store(a.dst, t.Softmax(a.dst)) },
	}}
}

// SoftmaxBackward stores y·(g − Σ y·g)/temperature, where y.X is the softmax.
// Where y is zero, g has no effect.
func SoftmaxBackward(dst, g Array, y Input) { softmaxBackward.Run(y, &backward{dst, g}) }

var softmaxBackward = tile.NewFunction(softmaxBackwardSteps[float32](), softmaxBackwardSteps[float64]())

func softmaxBackwardSteps[T Float]() tile.Steps[T, backward] {
	return tile.Steps[T, backward]{{
		Sweep: func(t *tile.Tile[T], a *backward) { t.SplitProducts(t.Load(t.X), t.Load(a.g)) },
		Merge: tile.Sums,
		Lanes: func(t *tile.Tile[T], _ *backward) { t.Fill(&t.Gain, T(1/t.Temperature)) },
	}, {
		Sweep: func(t *tile.Tile[T], a *backward) {
			dx := t.Output(a.dst)
			t.SoftmaxGradient(dx, t.Load(t.X), t.Load(a.g))
			t.StoreGradient(a.dst, dx, &t.Dot.Hi, &t.Pivot, &t.Rest.Hi)
		},
	}}
}
