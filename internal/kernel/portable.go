package kernel

// A walk is the order in which the portable passes visit a tile.
type walk[T Float] struct{ columns bool }

// A strand is one lane of a view.
type strand[T Float] struct {
	data []T
	step int
}

func (s strand[T]) at(j int) *T { return &s.data[j*s.step] }

func (w walk[T]) lane(v view[T], i int) strand[T] {
	if w.columns {
		return strand[T]{v.data[i:], v.stride}
	}
	return strand[T]{v.data[i*v.stride:], 1}
}

func (w walk[T]) passes() elementPasses[T] {
	return elementPasses[T]{
		findMax: w.findMax, recenter: w.recenter, sumTerms: w.sumTerms, storeTerms: w.storeTerms,
		normalize: w.normalize, normalizeWithGain: w.normalizeWithGain, subtractLog: w.subtractLog,
		scaleAndAdd: w.scaleAndAdd, multiply: w.multiply, dotProduct: w.dotProduct,
		splitProducts: w.splitProducts, splitSums: w.splitSums, weighTerms: w.weighTerms,
		softmaxGradient: w.softmaxGradient, logSoftmaxGradient: w.logSoftmaxGradient,
	}
}

// portablePasses returns the passes in Go. With vectors of one element there is
// nothing to gain by packing or by looking ahead, so they lack both.
func portablePasses[T Float]() passes[T] {
	return passes[T]{
		width:       1,
		rows:        walk[T]{}.passes(),
		columns:     walk[T]{columns: true}.passes(),
		chooseShift: chooseShift[T], invertSum: invertSum[T], takeLog: takeLog[T],
		keepTrue: keepTrue[T], keepNonzero: keepNonzero[T],
		fromFloat16: fromFloat16[T], toFloat16: toFloat16[T],
		fromBFloat16: fromBFloat16[T], toBFloat16: toBFloat16[T],
	}
}

// timesUnlessZero returns a·b, which is zero if a is, whatever b holds.
func timesUnlessZero[T Float](a, b T) T {
	if a == 0 {
		return 0
	}
	return a * b
}
