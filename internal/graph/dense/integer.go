package dense

import (
	"fmt"

	"gorgonia.org/tensor"
)

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

var integerConverters = map[tensor.Dtype]func(dst, src Array) error{
	tensor.Int:    convertIntegers[int],
	tensor.Int8:   convertIntegers[int8],
	tensor.Int16:  convertIntegers[int16],
	tensor.Int32:  convertIntegers[int32],
	tensor.Int64:  convertIntegers[int64],
	tensor.Uint:   convertIntegers[uint],
	tensor.Uint8:  convertIntegers[uint8],
	tensor.Uint16: convertIntegers[uint16],
	tensor.Uint32: convertIntegers[uint32],
	tensor.Uint64: convertIntegers[uint64],
}

// IsInteger reports whether dtype is a signed or unsigned integer type.
func IsInteger(dtype tensor.Dtype) bool { return integerConverters[dtype] != nil }

// Ints returns the elements of an Array of dtype Int.
func (a Array) Ints() []int { return elements[int](a.data) }

// ConvertIntegers copies integers into an Array of dtype Int, or of dtype
// Bool, where all but zero are true.
func ConvertIntegers(dst, src Array) error { return integerConverters[src.Dtype](dst, src) }

func convertIntegers[I integer](dst, src Array) error {
	if dst.Dtype == tensor.Bool {
		bools := elements[bool](dst.data)
		for i, v := range elements[I](src.data) {
			bools[i] = v != 0
		}
		return nil
	}
	ints := dst.Ints()
	for i, v := range elements[I](src.data) {
		n := int(v)
		if I(n) != v || (n < 0) != (v < 0) {
			return fmt.Errorf("element %d is %d, which is out of range for an index", i, v)
		}
		ints[i] = n
	}
	return nil
}
