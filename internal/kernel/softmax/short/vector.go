//go:build !purego && !noasm && (amd64 || arm64)

package short

import (
	"math"
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// args are the arguments of every microkernel. Each computes in float64, whatever
// the type of the lane.
type args struct {
	dst, x  unsafe.Pointer
	exps    *float64 // room for MaxLength, for Softmax
	leading int      // elements before the last vector
	overlap float64  // elements of the last vector that the one before has too

	padded [4]float64 // a lane that fills no vector, with −Inf after it, and then its results
	lse    float64
}

var negInf = math.Inf(-1)

// vector calls each microkernel by name. Through a func value the compiler could
// not see that the arguments may stay on the stack.
func vector[T array.Float](function Function, dst, x []T) (lse T) {
	var a args
	n, single := len(x), unsafe.Sizeof(lse) == 4
	if n < width {
		a.padded[1], a.padded[2] = negInf, negInf
		for i, v := range x {
			a.padded[i] = float64(v)
		}
		switch {
		case function == LogSumExp && single:
			paddedLogSumExp32(&a)
		case function == LogSumExp:
			paddedLogSumExp64(&a)
		case function == Softmax && single:
			paddedSoftmax32(&a)
		case function == Softmax:
			paddedSoftmax64(&a)
		case single:
			paddedLogSoftmax32(&a)
		default:
			paddedLogSoftmax64(&a)
		}
		for i := 0; i < len(dst) && a.lse == a.lse; i++ {
			dst[i] = T(a.padded[i])
		}
		return T(a.lse)
	}

	a.dst, a.x = unsafe.Pointer(unsafe.SliceData(dst)), unsafe.Pointer(&x[0])
	a.leading, a.overlap = n-width, float64(-n&(width-1))
	if function == Softmax {
		a.exps = &new([MaxLength]float64)[0] // on the stack
	}
	switch {
	case function == LogSumExp && single:
		logSumExp32(&a)
	case function == LogSumExp:
		logSumExp64(&a)
	case function == Softmax && single:
		softmax32(&a)
	case function == Softmax:
		softmax64(&a)
	case single:
		logSoftmax32(&a)
	default:
		logSoftmax64(&a)
	}
	return T(a.lse)
}
