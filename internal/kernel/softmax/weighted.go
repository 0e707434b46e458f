package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// WeightedLogSumExp stores log|Σ weights·exp(x)| for each lane in dst, and the
// sum's sign in sign. If sign is absent, a negative sum gives NaN. An element
// whose weight is zero has no effect.
func WeightedLogSumExp(dst, sign Array, in Input, weights array.Broadcast) {
	weighted.RunWithin(support(in, weights), in, &weightedArgs{weights: weights, dst: dst, sign: sign})
}

// WeightedLogSumExpAndGradients also stores each lane's gradients in the input
// and in the weights, both at the input's size. Either may be absent.
func WeightedLogSumExpAndGradients(dst, sign, dx, dw Array, in Input, weights array.Broadcast) {
	weightedAndGradients.RunWithin(support(in, weights), in, &weightedArgs{weights, dst, sign, dx, dw})
}

type weightedArgs struct {
	weights           array.Broadcast
	dst, sign, dx, dw Array
}

// support returns the weights as a mask, or no mask if they are few enough to see that none is zero.
func support(in Input, weights array.Broadcast) array.Broadcast {
	if weights.Len() > in.Size()/16 {
		return weights
	}
	for i := range weights.Len() {
		if weights.At(i) == 0 {
			return weights
		}
	}
	return array.Broadcast{}
}

var (
	weighted             = tile.NewFunction(weightedSteps[float32]()[:2], weightedSteps[float64]()[:2])
	weightedAndGradients = tile.NewFunction(weightedSteps[float32](), weightedSteps[float64]())
)

func weightedSteps[T Float]() tile.Steps[T, weightedArgs] {
	return tile.Steps[T, weightedArgs]{{
		Sweep: func(t *tile.Tile[T], _ *weightedArgs) { t.Weigh(absent) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], _ *weightedArgs) { t.TakeLog() },
	}, {
		Sweep: func(t *tile.Tile[T], a *weightedArgs) { t.WeighTerms(t.Terms(), t.LoadBroadcast(&a.weights)) },
		Merge: tile.Sums,
		Lanes: func(t *tile.Tile[T], a *weightedArgs) {
			for k := range t.Lanes {
				if !settle(t, k) {
					sumAgain(t, a, k)
				}
			}
			t.TakeLog()
			for k, factor := range t.Factor[:t.Lanes] {
				if factor != 0 {
					a.store(t.Lane+k, float64(t.Max[k])+float64(t.Offset[k]*t.Log[k]), math.Copysign(1, float64(factor)))
				}
			}
		},
	}, {
		Sweep: storeWeightedGradients[T],
	}}
}

// The passes' sum serves if it is within a factor of maxWeight of its largest
// term, and its products' magnitudes add up to at most maxCancellation times it.
const maxWeight, maxCancellation = 1 << 30, 8

// settle tells whether the passes' sum of a lane serves. If so it sets Factor to
// its inverse, and Sum and Offset so that its logarithm is Max + Offset·Log.
func settle[T Float](t *tile.Tile[T], k int) bool {
	whole := func(s *pass.WideSlot[T], less float64) float64 { return float64(s.Hi[k]) - less + float64(s.Lo[k]) }
	dot, peak := whole(&t.Dot, 0), whole(&t.Peak, 0)
	sum := dot + whole(&t.Rest, 0)*peak
	size, sign := math.Abs(sum), math.Copysign(1, sum)
	if t.Empty(k) || !(size < peak*maxWeight && size*maxWeight > peak && float64(t.Pivot[k]) <= maxCancellation*size) {
		return false
	}
	excess, direction := sign*(dot+whole(&t.Rest, sign)*peak), T(1)
	if excess < 0 {
		excess, direction = -excess*(peak/size), -1
	}
	t.Sum.Set(k, dd.Float{Hi: excess})
	t.Factor[k], t.Offset[k], t.Notes[k] = T(1/sum), direction, [...]float64{sum / peak, 0, float64(t.Max[k]), 0}
	return true
}

// sumAgain stores the result of a lane that is not settled, and sets Factor to zero.
func sumAgain[T Float](t *tile.Tile[T], a *weightedArgs, k int) {
	lane := readWeighted(&t.Input, &a.weights, t.Lane+k, 0, t.Input.N)
	defer lane.release()
	s := lane.sum(t.X.Kind() == array.Float64)
	log, sign := s.logAndSign()
	a.store(t.Lane+k, log, sign)
	t.Factor[k], t.Notes[k] = 0, [...]float64{s.sum.Hi, s.sum.Lo, s.max, float64(s.exponent)}
}

func (a *weightedArgs) store(lane int, log, sign float64) {
	if a.sign.Present() {
		a.sign.Set(lane, sign)
	} else if sign < 0 {
		log = math.NaN()
	}
	a.dst.Set(lane, log)
}

// storeWeightedGradients stores dw = exp(x)/sum and dx = weight·dw.
func storeWeightedGradients[T Float](t *tile.Tile[T], a *weightedArgs) {
	dx, dw := t.Buffer(), t.Buffer()
	beyondSupport := a.dw.Present() && t.Support.Present() // as a zero weight has a gradient too
	if beyondSupport {
		t.Scale(dw, t.UnsupportedTerms())
	} else {
		t.Scale(dw, t.Terms())
	}
	t.Multiply(dx, t.LoadBroadcast(&a.weights), dw)
	for k, factor := range t.Factor[:t.Lanes] {
		if inRange := !beyondSupport || t.NextMax[k]-t.Max[k] < tile.Headroom; factor == 0 || !inRange {
			mendGradients(t, a, k, dx, dw)
		}
	}
	if a.dx.Present() {
		t.Store(a.dx, dx)
	}
	if a.dw.Present() {
		t.Store(a.dw, dw)
	}
}

// mendGradients redoes a lane that is out of the passes' range.
func mendGradients[T Float](t *tile.Tile[T], a *weightedArgs, k int, dx, dw pass.View[T]) {
	note := t.Notes[k]
	s := weightedSum{dd.Float{Hi: note[0], Lo: note[1]}, note[2], int(note[3])}
	inverse, empty := 1/s.sum.Float64(), math.IsInf(s.max, -1) && s.sum.Hi == 0
	lane := readWeighted(&t.Input, &a.weights, t.Lane+k, t.First, t.N)
	defer lane.release()
	for j, e := range lane.entries {
		inX, inWeight := t.Element(dx, k, j), t.Element(dw, k, j)
		if *inX, *inWeight = 0, 0; empty || math.IsInf(e.x, -1) {
			continue
		}
		if *inWeight = T(pass.TimesUnlessZero(inverse, s.share(e.x, 1).Hi)); e.weight != 0 {
			*inX = T(inverse * s.share(e.x, e.weight).Hi)
		}
	}
}
