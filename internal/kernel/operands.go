package kernel

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tier"
)

// The operands of every function. Package array explains them.
type (
	Float     = array.Float
	Kind      = array.Kind
	Array     = array.Array
	Broadcast = array.Broadcast
	Layout    = array.Layout
	Input     = array.Input
)

// The kinds of Array.
const (
	Float32  = array.Float32
	Float64  = array.Float64
	Float16  = array.Float16
	BFloat16 = array.BFloat16
	Bool     = array.Bool
)

// Floats is array.Floats.
func Floats[T Float](s []T) Array { return array.Floats(s) }

// Halves is array.Halves.
func Halves[H ~uint16](kind Kind, s []H) Array { return array.Halves(kind, s) }

// Bools is array.Bools.
func Bools(s []bool) Array { return array.Bools(s) }

// FromBFloat16 is array.FromBFloat16.
func FromBFloat16(bits uint16) float32 { return array.FromBFloat16(bits) }

// ToBFloat16 is array.ToBFloat16.
func ToBFloat16(x float32) uint16 { return array.ToBFloat16(x) }

// absent stands for an operand or a result that there is none of.
var absent Array

// one is a gradient of 1 in every lane.
var one = Floats([]float64{1})

// backward is the arguments of most gradients.
type backward struct{ dst, g Array }

// Tier names the instruction set in use: avx512, avx2, neon or portable.
func Tier() string { return tier.Active().String() }
