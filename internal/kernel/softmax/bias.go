package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// BiasedLogSumExpBackward stores the gradients of log-sum-exp in the two operands
// of an input that has a Bias. Either may be absent. It finds g·softmax again a tile at
// a time, and adds that up over the axes along which each operand is broadcast.
func BiasedLogSumExpBackward(dx, dBias, g Array, in Input) {
	a := biasArgs{g: g}
	a.dx.Dst = array.Broadcast{Array: dx, Shape: in.Bias.Shape, Strides: in.XStrides}
	a.dBias.Dst = array.Broadcast{Array: dBias, Shape: in.Bias.Shape, Strides: in.Bias.Strides}

	plan, memory := biasedBackward.plan(in), scratch.Get[scratch.Arena]()
	plan.PrepareSums(memory, &a.dx, &a.dBias)
	biasedBackward.runPlan(plan, in, &a)
	a.dx.Finish()
	a.dBias.Finish()
	memory.Free()
	scratch.Put(memory)
}

type biasArgs struct {
	g         Array
	dx, dBias tile.Sum
}

var biasedBackward = newFunction(withExp, biasedBackwardSteps[float32](), biasedBackwardSteps[float64]())

func biasedBackwardSteps[T Float]() steps[T, logSumExpBackwardValues[T], biasArgs] {
	return steps[T, logSumExpBackwardValues[T], biasArgs]{{
		Sweep: func(w *worker[T], v *logSumExpBackwardValues[T], _ *biasArgs) { v.storeExp(w, absent) },
		Merge: func(w *worker[T], v *logSumExpBackwardValues[T], a *biasArgs) {
			v.invert(w)
			w.LoadLanes(&v.g, a.g)
		},
	}, {
		Sweep: func(w *worker[T], v *logSumExpBackwardValues[T], a *biasArgs) {
			exps := w.savedExps(absent, &v.max)
			w.normalizeScaled(exps.view, exps, &v.inverse, &v.g)
			w.AddTo(exps.view, w.mayLeakIntoMasked(&v.inverse.value.Hi, &v.g), &a.dx, &a.dBias)
		},
	}}
}
