package autodiff

import (
	"math"

	"gorgonia.org/gorgonia"
)

// A partial is the derivative of upstream·outputs in one element of the input x.
type partial struct {
	*evaluator
	upstream []float64
	x        *gorgonia.Node
	element  int
	value    float64 // of the element
	epsilon  float64 // of the narrowest dtype in the function
}

// An estimate is a value for a partial, with the error that rounding may have put in it.
type estimate struct{ value, noise float64 }

// shortestStep still moves the element by a few units in its last place.
func (p partial) shortestStep() float64 { return 4 * p.epsilon * math.Abs(p.value) }

func (p partial) centralDifference(step float64) (estimate, error) {
	step = max(step, p.shortestStep())
	above, high, err := p.evaluateWith(p.x, p.element, p.value+step)
	if err != nil {
		return estimate{}, err
	}
	below, low, err := p.evaluateWith(p.x, p.element, p.value-step)
	if err != nil {
		return estimate{}, err
	}
	var rise, size float64
	for j, u := range p.upstream {
		// Outputs that did not move add neither slope nor noise, and may be −Inf.
		if above[j] != below[j] {
			rise += u * (above[j] - below[j])
			size = math.Hypot(size, u*above[j])
		}
	}
	return estimate{rise / (high - low), 8 * p.epsilon * max(size, 1) / (high - low)}, nil
}

// maxHalvings lets extrapolate reach a step that is a million times shorter.
const maxHalvings = 20

// extrapolate is Ridders' method. It halves the step again and again, and
// extrapolates the central differences to a step of zero, as Richardson does.
//
// It returns the estimate that agrees best with its neighbours, counting the
// noise, which grows as the step shrinks. It never sees the gradient under test,
// so its many estimates give a wrong one no more chances to pass.
func (p partial) extrapolate(step float64) (estimate, error) {
	best, err := p.centralDifference(step)
	bestError := math.Inf(1)
	longer := []estimate{best} // from the last step, each of higher order than the one before
	for halvings := 0; err == nil && halvings < maxHalvings && step/2 >= p.shortestStep(); halvings++ {
		step /= 2
		var e estimate
		if e, err = p.centralDifference(step); e.noise > bestError {
			break
		}
		shorter, power := []estimate{e}, 1.0
		for _, l := range longer {
			power *= 4 // the error of each order falls by this much when the step is halved
			e = estimate{(power*e.value - l.value) / (power - 1), (power*e.noise + l.noise) / (power - 1)}
			shorter = append(shorter, e)
			change, candidate := math.Abs(e.value-l.value), e
			if change <= l.noise {
				candidate = l // which is confirmed, and has less noise to hide a fault in
			}
			if total := change + candidate.noise; total < bestError {
				best, bestError = candidate, total
			}
		}
		longer = shorter
	}
	return best, err
}
