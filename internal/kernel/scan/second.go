package scan

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
)

// Second derivatives are sums of p·(v − mean of v), with p the softmax of a
// prefix. That difference cancels where one p is near 1. So they take v less
// its value at the prefix's maximum, the pivot, and only the others count.

// Curvature stores the gradient in the input of gᵀ·J·v, where J is the Jacobian
// of LogCumSumExp: the Hessian of Σ g·LogCumSumExp, times v.
func Curvature(dst, g, v array.Array, in Input) {
	second{in, dst, g, v, (*secondLane).curvature}.run()
}

// Covariance stores the second derivative of LogCumSumExp along u and v.
func Covariance(dst, u, v array.Array, in Input) {
	second{in, dst, u, v, (*secondLane).covariance}.run()
}

// secondCost is about the nanoseconds that an element takes.
const secondCost = 64

// A second is one call for a second derivative. Its tasks are lanes.
type second struct {
	Input
	dst, u, v array.Array
	compute   func(*secondLane)
}

func (s second) run() {
	if s.Size() > 0 {
		parallel.Run(&s, s.Lanes(), parallel.Threads(secondCost*s.Size()))
	}
}

// Do implements parallel.Job.
func (s *second) Do(thread parallel.Worker) {
	l := secondLane{second: *s}
	for lane := range thread.Tasks {
		l.start, l.stride = s.Index(lane, 0), s.Inner
		if s.Reverse {
			l.start, l.stride = s.Index(lane, s.N-1), -s.Inner
		}
		s.compute(&l)
	}
}

type secondLane struct {
	second
	start, stride int
	history       []position
}

// A position is a lane's softmax after one more element.
type position struct {
	decay         dd.Float
	weight, total float64
	leads         bool // the element is the maximum so far

	pivot, mean float64 // of v, the mean less the pivot
}

// positions yields the index and the position of each element, without v.
func (l *secondLane) positions(yield func(int, position) bool) {
	p := empty
	for j := range l.N {
		i := l.start + j*l.stride
		x := l.X.At(i)
		at := position{leads: x >= p.max && x != negInf}
		at.decay, at.weight = p.step(x)
		if at.total = p.total(); !yield(i, at) {
			return
		}
	}
}

// A deviation is the sum of exponentials times (v − pivot) over a prefix.
type deviation struct {
	pivot float64
	sum   dd.Float
	mass  float64 // the sum of the exponentials
}

// include adds an element, and returns how far v is from the mean before it.
func (d *deviation) include(v float64, at position) (surprise float64) {
	surprise = v - d.pivot - d.mean()
	if at.leads {
		d.sum, d.pivot = decayed(d.sum.Plus(weighted(d.pivot-v, d.mass)), at.decay), v
	} else {
		d.sum = d.sum.Plus(weighted(v-d.pivot, at.weight))
	}
	if at.weight != 0 {
		d.mass = at.total
	}
	return surprise
}

func (d *deviation) mean() float64 { return d.sum.Float64() / max(d.mass, 1) }

// covariance is Welford's recurrence, for weights that decay.
func (l *secondLane) covariance() {
	var u, v deviation
	var moment dd.Float
	for i, at := range l.positions {
		share := weighted(u.mass, at.decay.Hi) * at.weight / at.total
		spread := u.include(l.u.At(i), at) * v.include(l.v.At(i), at)
		moment = decayed(moment, at.decay).Plus(weighted(spread, share))
		l.dst.Set(i, moment.Float64()/at.total)
	}
}

func (l *secondLane) curvature() {
	var v deviation
	l.history = slices.Grow(l.history[:0], l.N)
	for i, at := range l.positions {
		v.include(l.v.At(i), at)
		at.pivot, at.mean = v.pivot, v.mean()
		l.history = append(l.history, at)
	}

	// Over the results from here on, shares is the sum of g/total, and offsets
	// that of g/total·(this pivot − their mean), both shifted to this maximum.
	var shares, offsets dd.Float
	for j, at := range slices.Backward(l.history) {
		i := l.start + j*l.stride
		share := l.u.At(i) / at.total
		shares, offsets = shares.Plus(share), offsets.Plus(-weighted(at.mean, share))
		result := offsets.Plus(weighted(shares.Float64(), l.v.At(i)-at.pivot)).Float64()
		if at.total != at.total {
			at.weight = at.total
		}
		l.dst.Set(i, weighted(result, at.weight))
		if at.leads && j > 0 {
			offsets = offsets.Plus(weighted(shares.Float64(), l.history[j-1].pivot-at.pivot))
			shares, offsets = decayed(shares, at.decay), decayed(offsets, at.decay)
		}
	}
}
