// Package short computes one short lane in less time than package tile needs to
// plan a job: in one call to assembly, with no pool and no allocation.
package short

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// MaxLength is the longest lane that the package takes. Sums are exact up to 64.
const MaxLength = 32

// A Function is what to store in dst.
type Function int

// The functions.
const (
	LogSumExp Function = iota // nothing
	Softmax
	LogSoftmax
)

// Lane returns the log-sum-exp of x, and sets dst. That is nil for LogSumExp,
// and otherwise has the length of x and may be x.
//
// It returns NaN, and leaves dst as it is, for a lane that is empty or too long,
// or whose log-sum-exp is not finite.
func Lane[T array.Float](function Function, dst, x []T) (lse T) {
	switch {
	case len(x) == 0 || len(x) > MaxLength:
		return T(math.NaN())
	case isa.Active() == isa.Portable:
		return portable(function, dst, x)
	}
	return vector(function, dst, x)
}
