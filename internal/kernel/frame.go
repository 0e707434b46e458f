package kernel

import "github.com/maxshift-go/maxshift/internal/wide"

// The limits of a frame. The generator's layout.go repeats them.
const (
	maxLanes        = 256 // in a tile
	maxRows         = 64  // in a tile of rows
	maxAccumulators = 5   // in a pass
	maxWidth        = 16  // of a vector
	maxDegree       = 7   // of the exponential's polynomial
)

// A view is a tile's elements, as rows or as columns. The stride is the
// distance between rows in memory: a lane is one row, or one element of each.
type view[E Float | bool] struct {
	data   []E
	stride int
}

// A slot has a number for each lane of a tile.
type slot[T Float] [maxLanes]T

// A splat is a constant, repeated to fill a vector.
type splat[T Float] [maxWidth]T

// A frame is the one argument of every pass, and all that a pass reads or
// writes besides the data. A name in Lo is the rounding error of its namesake.
//
// The term of an element x is peak·exp((x − top)/temperature). Terms are far
// above 1, so that those which give subnormal results are still normal.
type frame[T Float] struct {
	max          slot[T] // the largest element
	base         slot[T] // what recenter subtracts: max if that is far from zero, else zero
	top          slot[T] // max, recentered
	shift        slot[T] //nolint:unused // in assembly, the power of two in each term
	largest      slot[T] // term, as it was rounded
	sum, sumLo   slot[T] // of all the other terms
	peak, peakLo slot[T] // the term of top
	inv, invLo   slot[T] // one over the sum of all terms
	log          slot[T] // of the sum of all terms over peak
	lse          slot[T] // max + log
	gain         slot[T] // a factor of the result
	dot, dotLo   slot[T] // a sum of products
	rest, restLo slot[T] // the probability outside the dominant class
	pivot        slot[T] // the dominant class's upstream gradient
	nextMax      slot[T] // the max of next

	partial [maxRows * maxAccumulators * 64]byte //nolint:unused // in assembly, each row's vectors before they are folded

	// See setTemperature.
	perLn2, ln2, ln2Lo, far, unit, beta splat[T]
	poly                                [maxDegree]splat[T]

	dst, x, g view[T]

	// While the vector passes are busy with exponentials they also find the maxima
	// of next, and start ahead on its way to the cache, at almost no cost.
	// The masking passes also copy next to staged, as keepTrue or keepNonzero would.
	next, ahead, staged view[T]

	bools  view[bool]
	halves []uint16

	lanes, n int
	anyFar   int // nonzero if any base is
	fill     T   // what stands in for a masked element

	wideBeta wide.Float // beta, for the portable passes
}

// join returns the unrounded sum of a lane's elements of two slots.
func join[T Float](hi, lo *slot[T], lane int) wide.Float {
	return wide.Float{Hi: float64(hi[lane]), Lo: float64(lo[lane])}.Normalized()
}

// put is the inverse of join.
func put[T Float](hi, lo *slot[T], lane int, v wide.Float) {
	hi[lane] = T(v.Float64())
	lo[lane] = T(v.Hi - float64(hi[lane]) + v.Lo)
}
