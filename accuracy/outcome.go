package accuracy

import (
	"fmt"
	"math"
)

// An Outcome says whether one way to compute softmax serves for the vectors.
type Outcome struct {
	// Survives reports whether every vector gives a result, and neither rounding it
	// nor the arithmetic costs more than √u, half the format's digits. It is false
	// if no vector has a class that is not masked.
	Survives bool `json:"survives"`

	// TotalError is the largest error from the vector as it was given to the
	// computed softmax, as a fraction of the vector's largest probability. It is 1
	// if a vector gives no result, through a NaN, +Inf or an overflow.
	TotalError float64 `json:"total_error"`
	// TotalErrorRow is the index, from 0, of the first vector with that error.
	TotalErrorRow int `json:"total_error_row"`
	// ArithmeticError is the largest error from the rounded vector on, among those
	// that give a result. The other part of TotalError is [Result].InputRoundingError.
	ArithmeticError float64 `json:"arithmetic_error"`

	// WorstError is the error that decides Survives: ArithmeticError or, where it
	// is larger and above √u, the cost of rounding a vector. It too is 1 if a
	// vector gives no result.
	WorstError float64 `json:"worst_error"`
	// WorstRow is the index, from 0, of the first vector with that error.
	WorstRow int `json:"worst_row"`

	cause cause
}

// A cause is where an error comes from. Those after causeInexact leave no result.
type cause byte

const (
	causeNoVector cause = iota
	causeInexact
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
	case causeInexact:
		return fmt.Sprintf("%s, off by up to %s (row %d)", verdict, percent(o.TotalError), o.TotalErrorRow)
	case causeOverflow:
		return fmt.Sprintf("%s, the sum of row %d overflows", verdict, o.WorstRow)
	case causeOutOfRange:
		return fmt.Sprintf("%s, a logit in row %d is too large for the format", verdict, o.WorstRow)
	case causeNotFinite:
		return fmt.Sprintf("%s, row %d holds NaN or +Inf", verdict, o.WorstRow)
	}
	return "no verdict, as there is nothing to measure"
}

// add takes in a vector on which this way of computing has the given errors. The
// limit is √u.
func (o *Outcome) add(v *vectorResult, errs softmaxErrors, limit float64) {
	why, worst := causeInexact, errs.arithmetic
	switch {
	case v.invalid == allMasked:
		return
	case v.invalid == notFinite:
		why = causeNotFinite
	case v.invalid == outOfRange:
		why = causeOutOfRange
	case math.IsNaN(errs.arithmetic):
		why = causeOverflow
	default:
		o.ArithmeticError = max(o.ArithmeticError, errs.arithmetic)
	}
	if o.cause > causeInexact {
		return // the first vector without a result is the one to name
	}
	if why > causeInexact {
		worst, errs.total = 1, 1
	} else if v.roundingError > limit {
		worst = max(worst, v.roundingError)
	}
	if why != o.cause || worst > o.WorstError {
		o.Survives, o.WorstError, o.WorstRow = worst <= limit, worst, v.Index
	}
	if why != o.cause || errs.total > o.TotalError {
		o.TotalError, o.TotalErrorRow = errs.total, v.Index
	}
	o.cause = why
}
