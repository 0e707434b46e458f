package logits

import (
	"math"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// notLogits are the things that people audit in place of logits. Each has a test
// that every vector must pass, and a note for the user.
var notLogits = [...]struct {
	fits func(x []float64) bool
	note string
}{
	{areProbabilities, "these look like probabilities, as every vector lies in [0, 1] and sums to 1: audit the logits that went into the softmax"},
	{areLogProbabilities, "these look like log-probabilities, as every vector's log-sum-exp is 0, so the logits' own range was not tested"},
	{areHalfBits, "these look like the bits of 16-bit floats, as they are all large integers: convert them to float32 before you save or print them"},
}

// A lookalikes finds which of notLogits a file's vectors all look like.
type lookalikes struct {
	seen, ruledOut [len(notLogits)]bool
}

func (l *lookalikes) add(x []float64) {
	for i, kind := range notLogits {
		switch {
		case l.ruledOut[i]:
		case kind.fits(x):
			l.seen[i] = true
		case slices.ContainsFunc(x, text.IsFinite): // a row of NaN, or a masked one, tells nothing
			l.ruledOut[i] = true
		}
	}
}

func (l *lookalikes) notes() (notes []string) {
	for i, kind := range notLogits {
		if l.seen[i] && !l.ruledOut[i] {
			notes = append(notes, kind.note)
		}
	}
	return notes
}

// areProbabilities reports whether x lies in [0, 1] and sums to 1, as well as numbers
// with two decimals, or in bfloat16, can be expected to.
func areProbabilities(x []float64) bool {
	var sum float64
	for _, v := range x {
		if !(0 <= v && v <= 1) {
			return false
		}
		sum += v
	}
	return math.Abs(sum-1) <= 0.025
}

// areLogProbabilities makes the same allowance for the exponentials of x.
func areLogProbabilities(x []float64) bool {
	var sum, slack float64
	for _, v := range x {
		if !(v <= 0) {
			return false
		}
		if p := math.Exp(v); p > 0 {
			sum, slack = sum+p, slack+p*(0.005-v*0x1p-8)
		}
	}
	return math.Abs(sum-1) <= slack
}

// areHalfBits reports whether x could be float16 or bfloat16 numbers taken for 16-bit
// integers, which is how Gorgonia prints them and how they are often saved.
func areHalfBits(x []float64) bool {
	const least = 4096 // the bits of 0.0005 in float16
	var sum float64
	for _, v := range x {
		if v != math.Trunc(v) || v < math.MinInt16 || v > math.MaxUint16 {
			return false
		}
		sum += math.Abs(v)
	}
	return sum >= least*float64(len(x))
}
