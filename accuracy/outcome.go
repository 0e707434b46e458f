package accuracy

import (
	"fmt"
	"math"
)

// An Outcome says whether one way to compute softmax serves for the vectors.
type Outcome struct {
	// Survives reports whether WorstError is at most √u, half the format's digits.
	// It is false if no vector has a class that is not masked.
	Survives bool `json:"survives"`
	// WorstError is the largest error, as a fraction of the vector's largest
	// probability. It is measured from the exact softmax of the rounded vector,
	// unless that rounding itself costs more than √u: then it is that cost. It is
	// 1 if a vector gives no result, through a NaN, +Inf or an overflow.
	WorstError float64 `json:"worst_error"`
	// WorstRow is the index, from 0, of the first vector with that error.
	WorstRow int `json:"worst_row"`

	cause cause
}

// A cause is where an error comes from. Those from causeOverflow on leave no result.
type cause byte

const (
	causeNoVector cause = iota
	causeArithmetic
	causeRounding
	causeOverflow
	causeOutOfRange
	causeNotFinite
)

// String gives the outcome in a few words. They may change.
func (o Outcome) String() string {
	verdict := "does not survive"
	if o.Survives {
		verdict = "survives"
	}
	switch o.cause {
	case causeArithmetic:
		return fmt.Sprintf("%s, off by up to %s (row %d)", verdict, percent(o.WorstError), o.WorstRow)
	case causeRounding:
		return fmt.Sprintf("%s, rounding row %d costs %s", verdict, o.WorstRow, percent(o.WorstError))
	case causeOverflow:
		return fmt.Sprintf("%s, the sum of row %d overflows", verdict, o.WorstRow)
	case causeOutOfRange:
		return fmt.Sprintf("%s, row %d is out of range", verdict, o.WorstRow)
	case causeNotFinite:
		return fmt.Sprintf("%s, row %d holds NaN or +Inf", verdict, o.WorstRow)
	}
	return "no verdict, as there is nothing to measure"
}

// add takes in a vectorResult on which this way of computing is off by err, or fails
// if that is NaN. The limit is √u.
func (o *Outcome) add(v *vectorResult, err, limit float64) {
	why := causeArithmetic
	switch {
	case v.invalid == allMasked:
		return
	case v.invalid == notFinite:
		why, err = causeNotFinite, 1
	case v.invalid == outOfRange:
		why, err = causeOutOfRange, 1
	case math.IsNaN(err):
		why, err = causeOverflow, 1
	case v.roundingError > max(limit, err):
		why, err = causeRounding, v.roundingError
	}
	if o.cause == causeNoVector || o.cause < causeOverflow && (why >= causeOverflow || err > o.WorstError) {
		*o = Outcome{Survives: err <= limit, WorstError: err, WorstRow: v.Index, cause: why}
	}
}
