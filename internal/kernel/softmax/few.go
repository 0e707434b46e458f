package softmax

// A lane of a few elements, as in an image of few channels, has too little work to
// repay separate steps. One microkernel keeps it in registers from the load to the store.

const maxFew = 5

var (
	softmaxInRegisters    = newFunction(inRegisters, fewSteps[float32](false), fewSteps[float64](false))
	logSoftmaxInRegisters = newFunction(inRegisters, fewSteps[float32](true), fewSteps[float64](true))
)

// fitsInRegisters tells whether there are several lanes, each of a few elements, for vector microkernels.
func fitsInRegisters(in *Input) bool {
	return 2 <= in.N && in.N <= maxFew && in.Lanes() > 1 && isModerate(in.Temperature) && singles.Active().width > 1
}

// logFitsInRegisters is fitsInRegisters for log-softmax, which needs more of them than AVX2 has.
func logFitsInRegisters(in *Input) bool {
	return fitsInRegisters(in) && singles.Active().logSoftmaxOfFew[in.N] != nil
}

func fewSteps[T Float](log bool) steps[T, struct{}, Array] {
	return steps[T, struct{}, Array]{{Sweep: func(w *worker[T], _ *struct{}, dst *Array) {
		microkernel, x, y := w.kernels.softmaxOfFew[w.N], w.logits(), w.Output(*dst)
		if log {
			microkernel = w.kernels.logSoftmaxOfFew[w.N]
		}
		w.overElements(microkernel, y, x, x)
		w.Store(*dst, y)
	}}}
}
