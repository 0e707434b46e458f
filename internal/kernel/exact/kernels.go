package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// levelKernels are those that each level has a form of.
type levelKernels struct {
	// These work on vectors of the level's own type, which have width elements.
	width            int
	findMax, foldMax func(*frame)

	// pack transposes each panel's n squares, from rows in x to columns in dst,
	// and unpack does the reverse. Each may run a vector past a row's end. The
	// portable tier has no need of them.
	pack, unpack func(*frame)

	// These work on vectors of float64.
	storeTerms, sumTerms, sumRest  func(*frame)
	normalize, softmax, logSoftmax func(*frame)
}

// kernels are what an instruction set provides. The portable function of the
// same name defines each.
type kernels struct {
	rough, fine levelKernels

	widen, center, findPeak, foldSums func(*frame)
	invert, takeLog, logSumExp        func(*frame)
}

var tiers = isa.NewTable(func(k *kernels, t isa.ISA) {
	*k = kernels{
		rough: portableLevel(func(f *frame) *operands[float32] { return &f.rough }),
		fine:  portableLevel(func(f *frame) *operands[float64] { return &f.fine }),
		widen: widen, center: center, findPeak: findPeak, foldSums: fold,
		invert: invert, takeLog: takeLog, logSumExp: roundLogSumExp,
	}
	r, f := &k.rough, &k.fine
	r.storeTerms, r.sumTerms, r.sumRest = roughStoreTerms, roughSumTerms, roughSumRest
	r.normalize, r.softmax, r.logSoftmax = roughNormalize, roughSoftmax, roughLogSoftmax
	f.storeTerms, f.sumTerms, f.sumRest = fineStoreTerms, fineSumTerms, fineSumRest
	f.normalize, f.softmax, f.logSoftmax = fineNormalize, fineSoftmax, fineLogSoftmax
	install32(k, t)
	install64(k, t)
})

// portableLevel returns the kernels that differ between levels only in their type.
func portableLevel[T array.Float](of func(*frame) *operands[T]) levelKernels {
	return levelKernels{width: 1, findMax: func(f *frame) { findMax(f, of(f)) }, foldMax: fold}
}
