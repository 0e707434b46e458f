package softmax

// A lane of a few elements, as in an image of few channels, has too little work to
// repay separate steps. One microkernel takes it from the load to the store.

const maxFew = 5

var softmaxOfFew = newFunction(inRegisters, fewSteps[float32](), fewSteps[float64]())

func hasFewElements(in *Input) bool {
	return 2 <= in.N && in.N <= maxFew && in.Lanes() > 1 && isModerate(in.Temperature) && singles.Active().width > 1
}

func fewSteps[T Float]() steps[T, struct{}, Array] {
	return steps[T, struct{}, Array]{{Sweep: func(w *worker[T], _ *struct{}, dst *Array) {
		k, x, p := w.kernels, w.logits(), w.Output(*dst)
		microkernels := [maxFew + 1]func(*args[T]){2: k.softmaxOf2, k.softmaxOf3, k.softmaxOf4, k.softmaxOf5}
		w.overElements(microkernels[w.N], p, x, x)
		w.Store(*dst, p)
	}}}
}
