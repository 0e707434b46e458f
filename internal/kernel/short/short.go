// Package short takes one short lane in less time than package kernel needs to
// plan a job: with no pool, no allocation and few dependent steps.
//
// Each function reports false, and leaves dst as it is, for a lane that is
// empty or too long, or whose log-sum-exp is not finite.
package short

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// MaxLength is the longest lane that the package takes.
const MaxLength = 32

// LogSumExp returns log Σ exp(x).
func LogSumExp[T array.Float](x []T) (lse T, ok bool) {
	k := tiers.Active()
	if !k.takes(len(x)) {
		return byLoop(logSumExp, nil, x)
	}
	var f frame
	f.describe(nil, unsafe.Pointer(&x[0]), len(x), k.width)
	f.run(k.sumTerms[precision[T]()])
	rest := f.rest()
	if rest.Hi != rest.Hi {
		return 0, false
	}
	return T(f.max + log1p(rest)), true
}

// Softmax sets dst, which has the length of x and may be x, and returns LogSumExp.
func Softmax[T array.Float](dst, x []T) (lse T, ok bool) {
	k := tiers.Active()
	if !k.takes(len(x)) {
		return byLoop(softmax, dst, x)
	}
	var terms [MaxLength]float64
	f := frame{terms: &terms}
	f.describe(unsafe.Pointer(&dst[:len(x)][0]), unsafe.Pointer(&x[0]), len(x), k.width)
	f.run(k.storeTerms[precision[T]()])
	if f.operand = f.total(); f.operand != f.operand {
		return 0, false
	}
	f.run(k.divide[precision[T]()])
	return T(f.max + log1p(f.rest())), true
}

// LogSoftmax is Softmax for the logarithms.
func LogSoftmax[T array.Float](dst, x []T) (lse T, ok bool) {
	k := tiers.Active()
	if !k.takes(len(x)) {
		return byLoop(logSoftmax, dst, x)
	}
	var f frame
	f.describe(unsafe.Pointer(&dst[:len(x)][0]), unsafe.Pointer(&x[0]), len(x), k.width)
	f.run(k.sumTerms[precision[T]()])
	rest := f.rest()
	if rest.Hi != rest.Hi {
		return 0, false
	}
	f.operand = log1p(rest)
	f.run(k.subtract[precision[T]()])
	return T(f.max + f.operand), true
}

type function int

const (
	logSumExp function = iota
	softmax
	logSoftmax
)

// byLoop serves where there are no vectors, or too few elements to fill one.
func byLoop[T array.Float](f function, dst, x []T) (lse T, ok bool) {
	switch n := len(x); {
	case n == 0 || n > MaxLength:
		return 0, false
	case n < minVectorLength:
		var others [minVectorLength - 2]wide.Float
		return loop(f, dst, x, others[:n-1])
	default:
		var others [MaxLength - 1]wide.Float
		return loop(f, dst, x, others[:n-1])
	}
}

// loop uses others for the terms of all elements but a largest.
func loop[T array.Float](f function, dst, x []T, others []wide.Float) (lse T, ok bool) {
	largest, at := float64(x[0]), 0
	for i, v := range x[1:] {
		if float64(v) > largest {
			largest, at = float64(v), i+1
		}
	}
	// The first element stands in the largest one's place.
	for i, v := range x[1:] {
		if i+1 == at {
			v = x[0]
		}
		others[i] = wide.Sum(float64(v), -largest)
	}
	if precision[T]() == 0 {
		wide.RoughExps(others, liftBits)
	} else {
		wide.Exps(others, liftBits)
	}
	var rest wide.Float
	for _, term := range others {
		rest = rest.Plus(term.Hi)
	}
	if largest-largest != 0 || rest.Hi != rest.Hi {
		return 0, false
	}
	log := log1p(rest.Scale(1.0 / lift))

	switch f {
	case softmax:
		total := rest.Plus(lift).Float64()
		for i, term := range others {
			dst[i+1] = T(term.Hi / total)
		}
		dst[0] = dst[at]
		dst[at] = T(lift / total)
	case logSoftmax:
		for i, v := range x {
			dst[i] = T(float64(v) - largest - log)
		}
	}
	return T(largest + log), true
}
