package array

// A Layout is a row-major shape. A lane runs along N.
type Layout struct{ Outer, N, Inner int }

// Lanes returns the number of lanes.
func (l Layout) Lanes() int { return l.Outer * l.Inner }

// Size returns the number of elements.
func (l Layout) Size() int { return l.Outer * l.N * l.Inner }

// Index returns the position in the whole array of element j of a lane.
func (l Layout) Index(lane, j int) int {
	if l.Inner == 1 {
		return lane*l.N + j
	}
	return (lane/l.Inner*l.N+j)*l.Inner + lane%l.Inner
}

// An Input is the lanes that a function is applied to.
type Input struct {
	X Array
	Layout

	// Mask, if present, is false where an entry of X is left out.
	Mask Broadcast

	// Bias, if present, has the Kind of X and is added to it. X is then a Broadcast
	// too, over the same Shape, by XStrides.
	Bias     Broadcast
	XStrides []int

	// Temperature divides X, or its sum with the Bias, in all but log-sum-exp. It is
	// finite and positive, or zero for none.
	Temperature float64
}

// AsLane returns x as an Input of one lane.
func AsLane(x Array) Input { return Input{X: x, Layout: Layout{Outer: 1, N: x.Len(), Inner: 1}} }

// Lane is AsLane for a slice.
func Lane[T Float](x []T) Input { return AsLane(Floats(x)) }
