package softmax

import "github.com/maxshift-go/maxshift/internal/kernel/tile"

// LogSumExp stores the log-sum-exp of each lane in dst, if that is present. For
// a single lane it also returns it. It takes no temperature.
func LogSumExp(dst Array, in Input) (lse float64) { return forward{lanes: dst}.run(logSumExp, in) }

// LogSumExpAndGradient also stores the gradient in dx. That is the softmax, but
// zero where masked even in a lane with a NaN.
func LogSumExpAndGradient(dst, dx Array, in Input) {
	forward{lanes: dst, p: dx}.run(logSumExpAndGradient, in)
}

// forward is the arguments of a function that takes each lane's logarithm.
type forward struct {
	dst, p Array   // for its result and the softmax, each of the input's size or absent
	lanes  Array   // for the log-sum-exps, or absent
	lse    float64 // of a single lane
}

func (a forward) run(f *tile.Function[forward], in Input) (lse float64) {
	f.Run(in, &a)
	return a.lse
}

var (
	logSumExp            = tile.NewFunction(logSumExpSteps[float32]()[:1], logSumExpSteps[float64]()[:1])
	logSumExpAndGradient = tile.NewFunction(logSumExpSteps[float32](), logSumExpSteps[float64]())
)

func logSumExpSteps[T Float]() tile.Steps[T, forward] {
	return tile.Steps[T, forward]{{
		Sweep: measure[T],
		Merge: tile.Measures,
		Lanes: takeLog[T],
	}, {
		Sweep: func(t *tile.Tile[T], a *forward) { t.StoreGradient(a.p, t.Softmax(a.p), &t.Inv.Hi) },
	}}
}

func measure[T Float](t *tile.Tile[T], a *forward) {
	if a.p.Present() {
		t.Weigh(a.p)
	} else {
		t.Measure(a.dst)
	}
}

func takeLog[T Float](t *tile.Tile[T], a *forward) {
	t.TakeLog()
	if t.StoreLanes(a.lanes, &t.LSE); t.Outer == 1 && t.Inner == 1 {
		a.lse = float64(t.LSE[0])
	}
	if a.p.Present() {
		t.InvertSum()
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
