package softmax

import (
	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// These are the values that the steps of a function pass on. Each has numbers for
// every lane of a tile.
//
// The exponential of an element x is peak·exp((x − max)/temperature), where the
// peak is some large number that cancels from every result. So exponentials that
// give subnormal results are still normal. Those too small to affect any result,
// as for −Inf, are zero or merely tiny.

type perLane[T Float] = tile.PerLane[T]

// sums are numbers with their rounding errors.
type sums[T Float] struct{ Hi, Lo perLane[T] }

// at returns a lane's number, unrounded.
func (s *sums[T]) at(lane int) dd.Float {
	return dd.Float{Hi: float64(s.Hi[lane]), Lo: float64(s.Lo[lane])}.Normalized()
}

func (s *sums[T]) set(lane int, v dd.Float) {
	s.Hi[lane] = T(v.Float64())
	s.Lo[lane] = T(v.Hi - float64(s.Hi[lane]) + v.Lo)
}

// maxima are the largest elements, and how the exponential shifts by them.
//
// Rounding x − max would cost many ULP. For a moderate maximum the exponential
// shifts its result by a power of two instead. A large one is subtracted first, as
// an offset, which is exact for every element that matters.
type maxima[T Float] struct {
	value     perLane[T]
	offset    perLane[T] // the value if it is large, and else zero
	top       perLane[T] // the value, less the offset
	rounder   perLane[T] //nolint:unused // in assembly, holds the power of two
	floor     perLane[T] //nolint:unused // in assembly, what smaller elements are raised to
	anyOffset flag
}

// expSums are the sums of the exponentials. A largest one is kept apart from the
// rest, which would otherwise lose their digits to it.
type expSums[T Float] struct {
	largest perLane[T]
	rest    sums[T]
}

// empty tells whether a lane is all −Inf.
func (s *expSums[T]) empty(lane int) bool { return s.largest[lane]+s.rest.Hi[lane] < 1 }

// inverses are a power of two over each sum of exponentials.
type inverses[T Float] struct {
	value sums[T]
	one   perLane[T] //nolint:unused // in assembly, removes that power with no subnormal product
}

// logSums are the logarithms of the sums of exponentials.
type logSums[T Float] struct {
	peak  sums[T]    // the exponential of the maximum, unrounded
	value perLane[T] // log(1 + rest/peak)
	lse   perLane[T] // the maximum + value
}

// A flag is a bool that keeps the vectors after it aligned.
type flag struct {
	set bool
	_   [63]byte
}
