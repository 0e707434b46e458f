package scan

import (
	"github.com/maxshift-go/maxshift/internal/dd"
)

// elements yields each place in the buffers and its lane, in the order of the steps.
func (a *args) elements(yield func(i, lane int) bool) {
	for step := range a.steps {
		for lane := range a.lanes {
			if !yield(a.first+step*a.stride+lane, lane) {
				return
			}
		}
	}
}

func (a *args) prefix(lane int) prefix {
	return prefix{a.state.max[lane], dd.Float{Hi: a.state.rest[lane], Lo: a.state.restLo[lane]}}
}

func (a *args) setPrefix(lane int, p prefix) {
	a.state.max[lane], a.state.rest[lane], a.state.restLo[lane] = p.max, p.rest.Hi, p.rest.Lo
}

func (a *args) sum(lane int) dd.Float {
	return dd.Float{Hi: a.state.sum[lane], Lo: a.state.sumLo[lane]}
}

func (a *args) setSum(lane int, sum dd.Float) {
	a.state.sum[lane], a.state.sumLo[lane] = sum.Hi, sum.Lo
}

// accumulate replaces x with the maximum so far, and sets rest and low.
func accumulate(a *args) {
	for i, lane := range a.elements {
		p := a.prefix(lane)
		p.step(a.x[i])
		a.setPrefix(lane, p)
		a.x[i], a.rest[i], a.low[i] = p.max, p.rest.Hi, p.rest.Lo
	}
}

// takeLogs follows accumulate, and leaves the scan in x.
func takeLogs(a *args) {
	for i := range a.elements {
		a.x[i] += dd.Log1p(dd.Float{Hi: a.rest[i], Lo: a.low[i]}.Scale(1.0 / restScale))
	}
}

// storeExps replaces x with its exponential, and sets rest to the total of those so
// far, and decay and low. None of these is scaled.
func storeExps(a *args) {
	for i, lane := range a.elements {
		p := a.prefix(lane)
		decay, weight := p.step(a.x[i])
		a.setPrefix(lane, p)
		a.x[i], a.rest[i], a.decay[i], a.low[i] = weight, p.total(), decay.Hi, decay.Lo
	}
}

// tangentRecurrence follows storeExps, and leaves the Jacobian times g in x.
func tangentRecurrence(a *args) {
	for i, lane := range a.elements {
		sum := decayed(a.sum(lane), dd.Float{Hi: a.decay[i], Lo: a.low[i]}).Plus(weighted(a.g[i], a.x[i]))
		a.setSum(lane, sum)
		a.x[i] = sum.Float64() / a.rest[i]
	}
}

// backwardRecurrence follows storeExps, in the opposite order, and leaves the gradient in x.
func backwardRecurrence(a *args) {
	for i, lane := range a.elements {
		sum := a.sum(lane).Plus(a.g[i] / a.rest[i])
		a.setSum(lane, decayed(sum, dd.Float{Hi: a.decay[i], Lo: a.low[i]}))
		if a.x[i]*a.rest[i] != 0 { // the total is NaN from a NaN on
			a.x[i] *= sum.Float64()
		}
	}
}
