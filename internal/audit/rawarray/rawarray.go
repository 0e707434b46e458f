// Package rawarray reads an array that is stored as raw bytes, as in .npy and
// safetensors files. It streams the vectors along any axis, in memory that does not
// grow with their number.
package rawarray

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The largest array that a Reader accepts.
const (
	MaxAxes          = 64
	MaxClasses       = 1 << 24
	MaxVectors       = 1<<31 - 1
	MaxValues  int64 = 1 << 34
)

// MaxEntries is the most arrays that one file may hold.
const MaxEntries = 1 << 14

// Limits words the limits on an array, for messages.
var Limits = fmt.Sprintf("the limit of %d classes, %d vectors and %d values", MaxClasses, MaxVectors, MaxValues)

// An Entry is what a file tells of one of its arrays.
type Entry struct {
	Name string
	Layout
	// TypeName is the type of the values, in the file's own words.
	TypeName string
	// Float is set for every floating-point type, even one that cannot be read.
	Float bool
	// Table is set for named columns, of which some may be no classes.
	Table bool
	// OnlyByName is set for a part of another entry, and for bookkeeping.
	OnlyByName bool
	// Unreadable, if not nil, says why the array cannot be read.
	Unreadable error
}

// A Layout says how values lie in a run of bytes.
type Layout struct {
	Shape   Shape
	Type    Type
	Order   binary.ByteOrder
	Fortran bool // the first axis varies fastest, not the last
}

// A Shape holds the length of each axis.
type Shape []int

func (s Shape) String() string {
	lengths := make([]string, len(s))
	for i, n := range s {
		lengths[i] = strconv.Itoa(n)
	}
	return "(" + strings.Join(lengths, ", ") + ")"
}

// Values returns the product of the lengths, or an error if that is no size to read.
func (s Shape) Values() (int64, error) {
	switch {
	case len(s) == 0:
		return 0, errors.New("the array is a single number, with no axis of classes")
	case len(s) > MaxAxes:
		return 0, fmt.Errorf("the array has %d axes, beyond the limit of %d", len(s), MaxAxes)
	}
	values := int64(1)
	for _, n := range s {
		if n <= 0 {
			return 0, fmt.Errorf("the array is empty: its shape is %v", s)
		}
		if int64(n) > MaxValues/values {
			return 0, fmt.Errorf("shape %v is beyond %s", s, Limits)
		}
		values *= int64(n)
	}
	return values, nil
}

// Native is the layout of the bytes that [AppendValues] writes.
func Native(shape Shape) Layout { return Layout{Shape: shape, Order: binary.NativeEndian} }

// AppendValues appends the bytes of values to b.
func AppendValues(b []byte, values ...float64) []byte {
	for _, v := range values {
		b = binary.NativeEndian.AppendUint64(b, math.Float64bits(v))
	}
	return b
}
