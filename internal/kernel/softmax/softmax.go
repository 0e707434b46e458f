package softmax

import "github.com/maxshift-go/maxshift/internal/kernel/tile"

// Softmax stores the softmax of each lane in dst.
func Softmax(dst Array, in Input) { softmax.Run(in, &dst) }

var softmax = tile.NewFunction(softmaxSteps[float32](), softmaxSteps[float64]())

func softmaxSteps[T Float]() tile.Steps[T, Array] {
	return tile.Steps[T, Array]{{
		Sweep: func(t *tile.Tile[T], dst *Array) { t.Weigh(*dst) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], _ *Array) { t.InvertSum() },
	}, {
		Sweep: func(t *tile.Tile[T], dst *Array) { t.Store(*dst, t.Softmax(*dst)) },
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
		Lanes: func(t *tile.Tile[T], _ *backward) { t.Fill(&t.Gain, t.Beta()) },
	}, {
		Sweep: func(t *tile.Tile[T], a *backward) {
			dx := t.Output(a.dst)
			t.SoftmaxGradient(dx, t.Load(t.X), t.Load(a.g))
			t.Temper(dx)
			t.StoreGradient(a.dst, dx, &t.Dot.Hi, &t.Pivot, &t.Rest.Hi)
		},
	}}
}
