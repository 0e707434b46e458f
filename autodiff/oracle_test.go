package autodiff_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/num/hyperdual"
)

// The oracle evaluates textbook formulas on hyper-dual numbers, which carry
// exact first and second derivatives. It uses neither Gorgonia nor the code
// under test, and each of its functions returns fresh memory.
type (
	number = hyperdual.Number
	array  struct {
		shape  []int
		values []number
	}
)

func constant(v float64) number { return number{Real: v} }
func div(x, y number) number    { return hyperdual.Mul(x, hyperdual.Inv(y)) }
func plus(x number, v float64) number {
	return hyperdual.Add(x, constant(v))
}
func sigmoid(x number) number  { return hyperdual.Inv(plus(hyperdual.Exp(hyperdual.Scale(-1, x)), 1)) }
func softplus(x number) number { return hyperdual.Log(plus(hyperdual.Exp(x), 1)) }

func larger(x, y number) number {
	if x.Real >= y.Real {
		return x
	}
	return y
}

func size(shape []int) int {
	n := 1
	for _, length := range shape {
		n *= length
	}
	return n
}

func arrayOf(shape []int, values []float64) array {
	a := array{shape, make([]number, len(values))}
	for i, v := range values {
		a.values[i] = constant(v)
	}
	return a
}

// tabulate returns the array of f at each index, which f may change.
func tabulate(shape []int, f func(index []int) number) array {
	a, index := array{slices.Clone(shape), make([]number, size(shape))}, make([]int, len(shape))
	for i := range a.values {
		rest := i
		for axis, length := range slices.Backward(shape) {
			index[axis], rest = rest%length, rest/length
		}
		a.values[i] = f(index)
	}
	return a
}

// at broadcasts as NumPy does.
func (a array) at(index ...int) number {
	offset := 0
	for axis, length := range a.shape {
		offset = offset*length + index[len(index)-len(a.shape)+axis]%length
	}
	return a.values[offset]
}

func (a array) reals() []float64 {
	values := make([]float64, len(a.values))
	for i, v := range a.values {
		values[i] = v.Real
	}
	return values
}

func (a array) each(f func(number) number) array {
	return tabulate(a.shape, func(index []int) number { return f(a.at(index...)) })
}

func (a array) with(b array, f func(x, y number) number) array {
	if len(a.shape) < len(b.shape) {
		return b.with(a, func(y, x number) number { return f(x, y) })
	}
	shape := slices.Clone(a.shape)
	for axis, length := range b.shape {
		axis += len(shape) - len(b.shape)
		shape[axis] = max(shape[axis], length)
	}
	return tabulate(shape, func(index []int) number { return f(a.at(index...), b.at(index...)) })
}

func (a array) reshape(shape ...int) array { return array{shape, slices.Clone(a.values)} }

func (a array) transpose(order ...int) array {
	shape, from := make([]int, len(order)), make([]int, len(order))
	for i, axis := range order {
		shape[i] = a.shape[axis]
	}
	return tabulate(shape, func(index []int) number {
		for i, axis := range order {
			from[axis] = index[i]
		}
		return a.at(from...)
	})
}

// resized returns shape with the given length on each of axes.
func resized(shape []int, length int, axes ...int) []int {
	shape = slices.Clone(shape)
	for _, axis := range axes {
		shape[axis] = length
	}
	return shape
}

// without returns shape without axes.
func without(shape []int, axes ...int) []int {
	return slices.DeleteFunc(resized(shape, 0, axes...), func(length int) bool { return length == 0 })
}

// fold reduces each of axes to length one.
func (a array) fold(f func(x, y number) number, axes ...int) array {
	for _, axis := range axes {
		from := a
		a = tabulate(resized(from.shape, 1, axis), func(index []int) number {
			total := from.at(index...)
			for index[axis]++; index[axis] < from.shape[axis]; index[axis]++ {
				total = f(total, from.at(index...))
			}
			return total
		})
	}
	return a
}

func (a array) drop(axes ...int) array { return a.reshape(without(a.shape, axes...)...) }

func (a array) sum(axes ...int) array { return a.fold(hyperdual.Add, axes...) }

func (a array) total() number { return a.reshape(len(a.values)).sum(0).values[0] }

// logSumExp returns log Σ weights·exp(a), with axes kept.
func (a array) logSumExp(weights array, axes ...int) array {
	return a.each(hyperdual.Exp).with(weights, hyperdual.Mul).sum(axes...).each(hyperdual.Log)
}

// logSoftmax is finite even where mask is zero.
func (a array) logSoftmax(mask array, axes ...int) array {
	return a.with(a.logSumExp(mask, axes...), hyperdual.Sub)
}

func (a array) softmax(mask array, axes ...int) array {
	return a.logSoftmax(mask, axes...).each(hyperdual.Exp).with(mask, hyperdual.Mul)
}

// times multiplies matrices, in the last two axes.
func (a array) times(b array) array {
	last := len(a.shape) - 1
	left := a.reshape(append(slices.Clone(a.shape), 1)...)
	right := b.reshape(slices.Insert(slices.Clone(b.shape), len(b.shape)-2, 1)...)
	return left.with(right, hyperdual.Mul).sum(last).drop(last)
}

// flipped exchanges the last two axes.
func (a array) flipped() array {
	order := allAxes(a.shape)
	slices.Reverse(order[len(order)-2:])
	return a.transpose(order...)
}

func allAxes(shape []int) []int {
	axes := make([]int, len(shape))
	for i := range axes {
		axes[i] = i
	}
	return axes
}

// magnitude returns the largest of a's values and derivatives, or NaN.
func (a array) magnitude() (largest float64) {
	for _, v := range a.values {
		largest = max(largest, math.Abs(v.Real), math.Abs(v.E1mag), math.Abs(v.E2mag), math.Abs(v.E1E2mag))
	}
	return largest
}

var unmasked = arrayOf(nil, []float64{1})
