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
	for _, dst := range [...]*array.Broadcast{&a.dx.Dst, &a.dBias.Dst} {
		if dst.Present() && dst.Contiguous() {
			a.unsummed = dst.Array
		}
	}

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

	// unsummed is one of the two if it has the size of the sum, and so can be worked in. It may be absent.
	unsummed Array
}

var biasedBackward = newFunction(boundByExp, biasedBackwardSteps[float32](), biasedBackwardSteps[float64]())

func biasedBackwardSteps[T Float]() steps[T, logSumExpBackwardValues[T], biasArgs] {
	return steps[T, logSumExpBackwardValues[T], biasArgs]{{
		Sweep: func(w *worker[T], v *logSumExpBackwardValues[T], a *biasArgs) { v.storeExp(w, a.unsummed) },
		Merge: func(w *worker[T], v *logSumExpBackwardValues[T], a *biasArgs) {
			v.invert(w)
			w.LoadLanes(&v.g, a.g)
		},
	}, {
		Sweep: func(w *worker[T], v *logSumExpBackwardValues[T], a *biasArgs) {
			exps := w.savedOrNewExps(a.unsummed, &v.max)
			gradient := exps.view
			if a.unsummed.Present() {
				gradient = w.Output(a.unsummed)
			}
			w.normalizeScaled(gradient, exps, &v.inverse, &v.g)
			w.AddTo(gradient, w.mayLeakIntoMasked(&v.inverse.value.Hi, &v.g), &a.dx, &a.dBias)
		},
	}}
}
