package softmax

import "github.com/maxshift-go/maxshift/internal/kernel/array"

type (
	// Float is a type that the functions compute in.
	Float = array.Float
	// An Array is an operand or a result.
	Array = array.Array
	// An Input is the lanes that a function is applied to.
	Input = array.Input
)

var (
	absent Array                        // stands for an operand or a result that there is none of
	one    = array.Floats([]float64{1}) // is a gradient of 1 in every lane
)

// backward is the arguments of most gradients.
type backward struct{ dst, g Array }
