package text

import (
	"bytes"
	"math"
	"strconv"
)

// Nine digits identify a float32 but do not equal it. Where that float32 lies
// midway between two numbers of a narrower format, the decimal would round the
// other way. So a file of printed float32 values is read as those values.

// PrintsFloat32 reports whether values are float32 numbers cut to their printed
// digits, beyond any chance: the odds against must be 2⁴⁰ to 1.
func PrintsFloat32(values []float64) bool {
	var evidence float64
	for _, v := range values {
		single, digits := asFloat32(v)
		if digits == 0 && IsFinite(v) {
			return false
		}
		if digits > 0 && single != v {
			_, exp := math.Frexp(v)
			lastDigit := math.Floor(math.Log10(math.Abs(v))) - float64(digits-1)
			evidence += max(0, float64(exp-24)-lastDigit*math.Log2(10)) // log₂ of decimals per float32
		}
	}
	return evidence >= 40
}

// Float32 returns the float32 that prints as v or, if there is none, v.
func Float32(v float64) float64 {
	if float64(float32(v)) != v {
		v, _ = asFloat32(v)
	}
	return v
}

// asFloat32 returns the float32 that prints as v, and v's significant digits.
// If there is none, it returns v and 0.
func asFloat32(v float64) (single float64, digits int) {
	single = float64(float32(v))
	if !IsFinite(single) {
		return v, 0
	}
	var a, b [32]byte
	printed := strconv.AppendFloat(a[:0], math.Abs(v), 'e', -1, 64)
	digits = max(1, bytes.IndexByte(printed, 'e')-1)
	if single == v ||
		bytes.Equal(printed, strconv.AppendFloat(b[:0], math.Abs(single), 'e', digits-1, 64)) ||
		bytes.Equal(printed, strconv.AppendFloat(b[:0], math.Abs(single), 'e', -1, 32)) {
		return single, digits
	}
	return v, 0
}
