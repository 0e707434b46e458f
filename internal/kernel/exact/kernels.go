package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// levelKernels are those that each level has a form of.
type levelKernels struct {
	// These work on vectors of the level's own type, which have width elements.
	width            int
	sizes            tile.Sizes
	findMax, foldMax func(*args)

	// These work on vectors of float64.
	storeExp, sumExp, sumRest      func(*args)
	normalize, softmax, logSoftmax func(*args)
}

// kernels are what an instruction set provides. The portable function of the
// same name defines each.
type kernels struct {
	rough, fine levelKernels

	widen, center, findPeak, foldSums func(*args)
	invert, takeLog, logSumExp        func(*args)
}

var table = isa.NewTable(func(k *kernels, t isa.ISA) {
	*k = kernels{
		rough: portableLevel(func(a *args) *operands[float32] { return &a.rough }),
		fine:  portableLevel(func(a *args) *operands[float64] { return &a.fine }),
		widen: widen, center: center, findPeak: findPeak, foldSums: fold,
		invert: invert, takeLog: takeLog, logSumExp: roundLogSumExp,
	}
	r, f := &k.rough, &k.fine
	r.storeExp, r.sumExp, r.sumRest = roughStoreExp, roughSumExp, roughSumRest
	r.normalize, r.softmax, r.logSoftmax = roughNormalize, roughSoftmax, roughLogSoftmax
	f.storeExp, f.sumExp, f.sumRest = fineStoreExp, fineSumExp, fineSumRest
	f.normalize, f.softmax, f.logSoftmax = fineNormalize, fineSoftmax, fineLogSoftmax
	install32(k, t)
	install64(k, t)
	r.sizes, f.sizes = sizesFor(r.width, roughCost), sizesFor(f.width, fineCost)
})

// portableLevel returns the kernels that differ between levels only in their type.
func portableLevel[T array.Float](of func(*args) *operands[T]) levelKernels {
	return levelKernels{width: 1, findMax: func(a *args) { findMax(a, of(a)) }, foldMax: fold}
}
