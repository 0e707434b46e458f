package accuracy

import "math"

// A Summary describes a set of non-negative numbers. It leaves out any that are
// NaN or above 10¹⁵⁰, such as a quotient by zero, so its fields are always
// finite. They are all zero for an empty set.
type Summary struct {
	Count int     `json:"count"`
	Min   float64 `json:"min"`
	Max   float64 `json:"max"`
	Mean  float64 `json:"mean"`
	// StdErr is the standard error of the mean.
	StdErr float64 `json:"stderr"`
}

// runningStats builds a Summary in one pass, by Welford's method.
type runningStats struct {
	count                   int
	min, max, mean, squares float64
}

// maxSummarized keeps squares finite.
const maxSummarized = 1e150

func (m *runningStats) add(v float64) {
	if !(v <= maxSummarized) {
		return
	}
	if m.count == 0 || v < m.min {
		m.min = v
	}
	if v > m.max {
		m.max = v
	}
	m.count++
	step := v - m.mean
	m.mean += step / float64(m.count)
	m.squares += step * (v - m.mean)
}

func (m *runningStats) summary() Summary {
	s := Summary{Count: m.count, Min: m.min, Max: m.max, Mean: m.mean}
	if n := float64(m.count); n > 1 {
		s.StdErr = math.Sqrt(min(m.squares, math.MaxFloat64) / (n - 1) / n)
	}
	return s
}
