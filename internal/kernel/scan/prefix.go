package scan

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

// A rest is kept multiplied by restScale, so that its exponentials are never subnormal.
const (
	restScaleBits = 256
	restScale     = 1 << restScaleBits
)

// A prefix sums up consecutive elements: their maximum, and the sum of the other exponentials.
type prefix struct {
	max  float64
	rest dd.Float
}

var (
	negInf = math.Inf(-1)
	empty  = prefix{max: negInf}
)

// extend adds the elements of next to p. It returns the factors that shift the
// exponentials of each to the new maximum.
func (p *prefix) extend(next prefix) (decay, weight dd.Float) {
	rising := next.max >= p.max
	if rising {
		*p, next = next, *p
	}
	exp := dd.Exp(dd.Gap(next.max, p.max), restScaleBits)
	p.rest = p.rest.Add(next.rest.Mul(exp).Scale(1.0 / restScale)).Add(exp)
	if exp = exp.Scale(1.0 / restScale); rising {
		return exp, dd.Float{Hi: 1}
	}
	return dd.Float{Hi: 1}, exp
}

// step is extend for one element, which has no weight if it is −Inf.
func (p *prefix) step(x float64) (decay dd.Float, weight float64) {
	decay, w := p.extend(prefix{max: x})
	if x == negInf {
		return decay, 0
	}
	return decay, w.Hi
}

// total returns the sum of all the exponentials.
func (p *prefix) total() float64 { return 1 + p.rest.Float64()/restScale }

// decayed returns sum·decay, and zero if decay is zero, whatever sum is.
func decayed(sum, decay dd.Float) dd.Float {
	if decay.Hi == 0 {
		return dd.Float{}
	}
	return sum.Mul(decay)
}

// weighted is decayed for plain numbers.
func weighted(v, weight float64) float64 {
	if weight == 0 {
		return 0
	}
	return v * weight
}
