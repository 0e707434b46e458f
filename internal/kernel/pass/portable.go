package pass

// A walk is the order in which the portable passes visit a tile.
type walk[T Float] struct{ columns bool }

// A strand is one lane of a view.
type strand[T Float] struct {
	data []T
	step int
}

func (s strand[T]) at(j int) *T { return &s.data[j*s.step] }

func (w walk[T]) lane(v View[T], i int) strand[T] {
	if w.columns {
		return strand[T]{v.Data[i:], v.Stride}
	}
	return strand[T]{v.Data[i*v.Stride:], 1}
}

func (w walk[T]) passes() elementPasses[T] {
	return elementPasses[T]{
		findMax: w.findMax, recenter: w.recenter,
		sumTerms: maskingPass[T]{plain: w.sumTerms}, storeTerms: maskingPass[T]{plain: w.storeTerms},
		normalize: w.normalize, normalizeWithGain: w.normalize, subtractLog: w.subtractLog, crossLog: w.crossLog,
		scale: w.scale, mix: w.mix, multiply: w.multiply, dotProduct: w.dotProduct,
		splitProducts: w.splitProducts, splitGuardedProducts: w.splitProducts,
		splitSums: w.splitSums, weighTerms: w.weighTerms,
		softmaxGradient: w.softmaxGradient, guardedSoftmaxGradient: w.softmaxGradient,
		logSoftmaxGradient: w.logSoftmaxGradient,
	}
}

// portableSet returns the passes in Go. With vectors of one element there is
// nothing to gain by packing or by looking ahead, so they lack both.
func portableSet[T Float]() set[T] {
	return set[T]{
		width:       1,
		rows:        walk[T]{}.passes(),
		columns:     walk[T]{columns: true}.passes(),
		chooseShift: chooseShift[T], invertSum: invertSum[T], foldGain: foldGain[T], takeLog: takeLog[T],
	}
}

// TimesUnlessZero returns a·b, which is zero if a is, whatever b holds.
func TimesUnlessZero[T Float](a, b T) T {
	if a == 0 {
		return 0
	}
	return a * b
}
