package pass

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Float is a type that the passes compute in.
type Float = array.Float

// The limits of a Frame.
const (
	MaxLanes = 256 // in a tile
	MaxRows  = 64  // in a tile whose lanes are rows

	// MaxSpan is the most lanes in a folded tile. Spreading a slot overruns it by up to a vector.
	MaxSpan = MaxLanes - array.MaxWidth

	maxAccumulators = 5 // in a pass
	maxDegree       = 7 // of the exponential's polynomial
)

// A View is a tile's elements. The stride is the distance between rows in
// memory: a lane is one row, or one element of each.
type View[E Float | bool] struct {
	Data   []E
	Stride int
}

// A Slot has a number for each lane of a tile.
type Slot[T Float] [MaxLanes]T

// A WideSlot has a number and its rounding error for each lane.
type WideSlot[T Float] struct{ Hi, Lo Slot[T] }

// At returns a lane's number, unrounded.
func (s *WideSlot[T]) At(lane int) dd.Float {
	return dd.Float{Hi: float64(s.Hi[lane]), Lo: float64(s.Lo[lane])}.Normalized()
}

// Set is the inverse of At.
func (s *WideSlot[T]) Set(lane int, v dd.Float) {
	s.Hi[lane] = T(v.Float64())
	s.Lo[lane] = T(v.Hi - float64(s.Hi[lane]) + v.Lo)
}

// A splat is a constant, repeated to fill a vector.
type splat[T Float] [array.MaxWidth]T

// A Frame is all that a pass reads or writes besides the tile's elements.
//
// The term of an element x is Peak·exp((x − Max)/temperature). Terms are far
// above 1, so that those which give subnormal results are still normal. Those
// too small to affect any result, as for −Inf, are zero or merely tiny.
type Frame[T Float] struct {
	Max            Slot[T]     // the largest element
	base           Slot[T]     // what Recenter subtracts: Max if that is far from zero, else zero
	top            Slot[T]     // Max, recentered
	rounder        Slot[T]     //nolint:unused // in assembly, has the power of two in each term
	floor          Slot[T]     //nolint:unused // in assembly, what smaller elements are raised to
	Largest        Slot[T]     // term, as it was rounded
	Sum            WideSlot[T] // of all the other terms
	Peak           WideSlot[T] // the term of Max
	Inv            WideSlot[T] // a power of two over the sum of all terms
	one, least     Slot[T]     //nolint:unused // in assembly, what Normalize needs to avoid subnormal products
	Log            Slot[T]     // of the sum of all terms over Peak
	LSE            Slot[T]     // Max + Log
	Gain           Slot[T]     // a factor of the result
	Factor, Offset Slot[T]     // of Scale and Mix
	Dot            WideSlot[T] // a sum of products
	Rest           WideSlot[T] // the probability outside the dominant class
	Cross          WideSlot[T] // a sum of log-probabilities, weighted
	Pivot          Slot[T]     // a number of the dominant or the target class
	NextMax        Slot[T]     // the Max of the next tile; see Lookahead

	partial [MaxRows * maxAccumulators * 64]byte //nolint:unused // in assembly, each row's vectors before they are merged

	splats [2]splat[T] //nolint:unused // in assembly, slots of the current row
	parked splat[T]    //nolint:unused // in assembly, a sum that awaits another

	// See setTemperature.
	perLn2, ln2, ln2Lo, far, unit, beta splat[T]
	poly                                [maxDegree]splat[T]
	wideBeta                            dd.Float // for the portable passes
	temperature                         float64

	dst, x, g View[T]
	Lookahead Lookahead[T]

	lanes, n                 int
	folds, span, depth, tail int // see Resize

	anyFar   int  // nonzero if any base is
	anyLarge int  // nonzero if any Gain is too large to fold into Inv
	tame     bool // SplitProducts saw every g to be finite, and sums far from overflow

	set   *set[T]
	along *elementPasses[T] // those of set for the tile's orientation
}

// A Lookahead is work on other tiles. While the vector passes are busy with
// exponentials the memory system is idle, so they do it at almost no cost.
type Lookahead[T Float] struct {
	Next  View[T] // whose maxima go to NextMax
	Fetch View[T] // which starts on its way to the cache

	// If the tile's lanes are rows, Next can have a mask of either type, and is
	// then copied to Masked, with −Inf where that is zero.
	Bools   View[bool] // readable to the end of each row's last vector
	Numbers View[T]
	Masked  View[T]
}

// slots returns those before NextMax.
func slots[T Float](f *Frame[T]) []Slot[T] {
	return unsafe.Slice(&f.Max, unsafe.Offsetof(f.NextMax)/unsafe.Sizeof(f.Max))
}
