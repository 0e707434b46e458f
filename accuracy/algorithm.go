package accuracy

import (
	"fmt"
	"math"
)

// An Algorithm is one of the paper's ways to evaluate softmax, together with
// the log-sum-exp that it computes on the way.
type Algorithm int

const (
	// Basic is Algorithm 3.1: with s = Σ exp(xᵢ), y = log s and gᵢ = exp(xᵢ)/s.
	Basic Algorithm = iota
	// Shifted is Algorithm 4.1: with a = max x and s = Σ exp(xᵢ − a) over all but
	// the first largest entry, y = a + log1p(s) and gᵢ = exp(xᵢ − a)/(1 + s).
	Shifted
	// DivisionFree takes y from Basic, and gᵢ = exp(xᵢ − y).
	DivisionFree
	// DivisionFreeShifted takes y from Shifted, and gᵢ = exp(xᵢ − y).
	DivisionFreeShifted
)

var algorithmNames = [...]string{"basic", "shifted", "division-free", "division-free shifted"}

// String returns the algorithm's name as it stands in a [Row].
func (alg Algorithm) String() string {
	if alg < Basic || alg > DivisionFreeShifted {
		return fmt.Sprintf("Algorithm(%d)", int(alg))
	}
	return algorithmNames[alg]
}

// base returns the algorithm whose log-sum-exp alg uses.
func (alg Algorithm) base() Algorithm {
	switch alg {
	case Basic, DivisionFree:
		return Basic
	case Shifted, DivisionFreeShifted:
		return Shifted
	}
	panic("accuracy: unknown " + alg.String())
}

// LogSumExp returns the log-sum-exp of x as [Algorithm.Softmax] computes it.
func (alg Algorithm) LogSumExp(f Format, x []float64) float64 {
	return alg.base().Softmax(f, make([]float64, len(x)), x)
}

// Softmax stores the softmax of x in dst and returns its log-sum-exp. The input
// and the result of every operation are rounded to f, and sums run left to
// right. Overflows, infinities and NaNs take the course that IEEE 754 gives
// them. The log-sum-exp of an empty vector is −Inf.
//
// dst may be x itself. Softmax panics if their lengths differ.
func (alg Algorithm) Softmax(f Format, dst, x []float64) (lse float64) {
	if len(dst) != len(x) {
		panic(fmt.Sprintf("accuracy: dst has length %d, but x has length %d", len(dst), len(x)))
	}
	a := f.arithmetic()
	rounded := make([]float64, len(x))
	a.roundAll(rounded, x, 0)
	e := a.sumExp(alg.base(), dst, rounded)
	if alg == alg.base() {
		a.divide(dst, e.sum)
	} else {
		a.divisionFree(dst, rounded, e.lse)
	}
	return e.lse
}

// An evaluation is what Basic or Shifted knows once it has summed its terms.
type evaluation struct {
	shift float64 // subtracted from x before the exponential
	sum   float64 // the divisor of softmax
	lse   float64
}

// sumExp runs Basic or Shifted up to the division, leaving the terms in w.
func (a *arithmetic) sumExp(base Algorithm, w, x []float64) evaluation {
	if base == Basic || len(x) == 0 {
		copy(w, x)
		a.expAll(w)
		sum := a.sum(0, w)
		return evaluation{sum: sum, lse: a.log(sum)}
	}
	top := argmax(x)
	shift := x[top]
	a.roundAll(w, x, shift)
	a.expAll(w)
	rest := a.sum(a.sum(0, w[:top]), w[top+1:])
	return evaluation{shift: shift, sum: a.add(1, rest), lse: a.add(shift, a.log1p(rest))}
}

func (a *arithmetic) divisionFree(dst, x []float64, lse float64) {
	a.roundAll(dst, x, lse)
	a.expAll(dst)
}

// argmax returns the index of the first NaN, or else of the first largest entry.
func argmax(x []float64) (top int) {
	largest := math.Inf(-1)
	for i, v := range x {
		if !(v <= largest) {
			if math.IsNaN(v) {
				return i
			}
			top, largest = i, v
		}
	}
	return top
}
