package text

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/x448/float16"
)

// A Dtype is the type that the numbers of a text were printed from.
//
// Printed digits identify a value of a narrow type but do not equal it: NumPy
// prints the float16 300.25 as 300.2. Taken as written, that number would seem to
// lose digits in a cast that in truth leaves it as it is.
type Dtype byte

// The zero Dtype is not yet known. Float64 takes every number as it is written.
const (
	Float16 Dtype = iota + 1
	Float32
	Float64
)

// Set parses the value of a flag.
func (d *Dtype) Set(s string) error {
	switch strings.ToLower(s) {
	case "float16", "fp16", "half":
		*d = Float16
	case "float32", "fp32", "float":
		*d = Float32
	case "float64", "fp64", "double":
		*d = Float64
	default:
		return errors.New("want float16, float32 or float64")
	}
	return nil
}

// harmless is how far a logit can move without deciding a verdict.
const harmless = 0.01

// DetectDtype returns the narrowest type that the digits of values show.
//
// As a rule, the odds against chance must be 2⁴⁰ to 1. A small file cannot reach
// them, yet numbers such as 300.2 could decide its verdict. There, odds of 2 to 1
// for each of two or more such numbers are enough, and less is an error that asks.
func DetectDtype(values []float64) (Dtype, error) {
	const beyondChance = 40
	switch half := Float16.evidenceIn(values); {
	case half.bits >= beyondChance, half.decisive > 1 && half.bits >= float64(half.decisive):
		return Float16, nil
	case half.decisive > 0:
		return 0, fmt.Errorf("%v could be the float16 %v as NumPy and pandas print it: say which with -dtype float16 or -dtype float64",
			half.example, Float16.Restore(half.example))
	case Float32.evidenceIn(values).bits >= beyondChance:
		return Float32, nil
	}
	return Float64, nil
}

// evidence is what speaks for a Dtype. It is zero if any value speaks against it.
type evidence struct {
	bits     float64 // log₂ of the odds against chance
	decisive int     // values that add to bits, and that Restore moves by more than is harmless
	example  float64 // the last of those
}

func (d Dtype) evidenceIn(values []float64) (e evidence) {
	precision := 24
	if d == Float16 {
		precision = 11
	}
	for _, v := range values {
		if !IsFinite(v) {
			continue
		}
		stored, digits := d.printedAs(v)
		if digits == 0 {
			return evidence{}
		}
		// Of the decimals with as many digits, one in 2^bits is a printed value of the type.
		_, exp := math.Frexp(v)
		lastDigit := math.Floor(math.Log10(math.Abs(v))) - float64(digits-1)
		if bits := float64(exp-precision) - lastDigit*math.Log2(10); stored != v && bits > 0 {
			e.bits += bits
			if math.Abs(stored-v) > harmless {
				e.decisive, e.example = e.decisive+1, v
			}
		}
	}
	return e
}

// Restore returns the value of type d that prints as v or, if there is none, v.
func (d Dtype) Restore(v float64) float64 {
	if d.round(v) != v {
		v, _ = d.printedAs(v)
	}
	return v
}

func (d Dtype) round(v float64) float64 {
	switch d {
	case Float16:
		return float64(float16.Fromfloat32(float32(v)).Float32())
	case Float32:
		return float64(float32(v))
	}
	return v
}

// printedAs returns the value of type d that prints as v, and v's significant
// digits. If there is none, it returns v and 0.
func (d Dtype) printedAs(v float64) (stored float64, digits int) {
	if stored = d.round(v); !IsFinite(stored) {
		return v, 0
	}
	var a, b [32]byte
	printed := strconv.AppendFloat(a[:0], math.Abs(v), 'e', -1, 64)
	digits = max(1, bytes.IndexByte(printed, 'e')-1)
	printsAsV := func(x float64, precision, bits int) bool {
		return bytes.Equal(printed, strconv.AppendFloat(b[:0], math.Abs(x), 'e', precision, bits))
	}
	// The shortest spelling of a power of two need not be the nearest: 2⁻⁶ is 0.01563.
	fraction, _ := math.Frexp(math.Abs(stored))
	if stored == v || printsAsV(stored, digits-1, 64) || d == Float32 && printsAsV(stored, -1, 32) ||
		fraction == 0.5 && printsAsV(math.Nextafter(stored, v), digits-1, 64) {
		return stored, digits
	}
	return v, 0
}
