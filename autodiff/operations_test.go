package autodiff_test

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/num/hyperdual"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
)

// Gorgonia's operators, each beside its formula.

func unary(name string, build func(node) (node, error), f func(number) number) operation {
	return operation{name,
		func(_ builder, in ...node) (node, error) { return build(in[0]) },
		func(in ...array) array { return in[0].each(f) }}
}

func binary(name string, build func(x, y node) (node, error), f func(x, y number) number) operation {
	return operation{name,
		func(_ builder, in ...node) (node, error) { return build(in[0], in[1]) },
		func(in ...array) array { return in[0].with(in[1], f) }}
}

func power(p float64) func(number) number {
	return func(x number) number { return hyperdual.PowReal(x, p) }
}

func leaky(slope float64) func(number) number {
	return func(x number) number { return larger(x, hyperdual.Scale(slope, x)) }
}

var (
	neg    = unary("Neg", gorgonia.Neg, scaled(-1))
	exp    = unary("Exp", gorgonia.Exp, hyperdual.Exp)
	ln     = unary("Log", gorgonia.Log, hyperdual.Log)
	log1p  = unary("Log1p", gorgonia.Log1p, func(x number) number { return hyperdual.Log(plus(x, 1)) })
	square = unary("Square", gorgonia.Square, func(x number) number { return hyperdual.Mul(x, x) })
	squash = unary("Sigmoid", gorgonia.Sigmoid, sigmoid)

	smooth = []operation{
		neg, exp, square, squash,
		unary("Sin", gorgonia.Sin, hyperdual.Sin),
		unary("Cos", gorgonia.Cos, hyperdual.Cos),
		unary("Cube", gorgonia.Cube, func(x number) number { return hyperdual.Mul(x, hyperdual.Mul(x, x)) }),
		unary("Tanh", gorgonia.Tanh, hyperdual.Tanh),
		unary("Expm1", gorgonia.Expm1, func(x number) number { return plus(hyperdual.Exp(x), -1) }),
		unary("Softplus", gorgonia.Softplus, softplus),
		unary("Mish", gorgonia.Mish, func(x number) number { return hyperdual.Mul(x, hyperdual.Tanh(softplus(x))) }),
	}
	kinked = []operation{
		unary("Abs", gorgonia.Abs, leaky(-1)),
		unary("Rectify", gorgonia.Rectify, leaky(0)),
		unary("LeakyRelu", func(x node) (node, error) { return gorgonia.LeakyRelu(x, 0.25) }, leaky(0.25)),
	}
	ofPositives = []operation{
		ln, log1p,
		unary("Log2", gorgonia.Log2, func(x number) number { return hyperdual.Scale(1/math.Ln2, hyperdual.Log(x)) }),
		unary("Sqrt", gorgonia.Sqrt, power(0.5)),
		unary("Inverse", gorgonia.Inverse, power(-1)),
		unary("InverseSqrt", gorgonia.InverseSqrt, power(-0.5)),
	}

	add      = binary("Add", gorgonia.Add, hyperdual.Add)
	sub      = binary("Sub", gorgonia.Sub, hyperdual.Sub)
	mul      = binary("HadamardProd", gorgonia.HadamardProd, hyperdual.Mul)
	quotient = binary("HadamardDiv", gorgonia.HadamardDiv, div)
	pow      = binary("Pow", gorgonia.Pow, func(x, y number) number { return hyperdual.Exp(hyperdual.Mul(y, hyperdual.Log(x))) })

	binaryXent = binary("BinaryXent", gorgonia.BinaryXent, func(p, t number) number {
		not := func(x number) number { return hyperdual.Sub(constant(1), x) }
		return hyperdual.Scale(-1, hyperdual.Add(hyperdual.Mul(t, hyperdual.Log(p)), hyperdual.Mul(not(t), hyperdual.Log(not(p)))))
	})
	maxBetween = binary("MaxBetween", gorgonia.MaxBetween, larger)
	minBetween = binary("MinBetween", gorgonia.MinBetween, func(x, y number) number {
		return hyperdual.Sub(hyperdual.Add(x, y), larger(x, y))
	})
)

// then returns o followed by each of others, which take one operand.
func (o operation) then(others ...operation) operation {
	for _, next := range others {
		first := o
		o = operation{first.name + ", " + next.name,
			func(b builder, in ...node) (node, error) {
				y, err := first.build(b, in...)
				if err != nil {
					return nil, err
				}
				return next.build(b, y)
			},
			func(in ...array) array { return next.eval(first.eval(in...)) }}
	}
	return o
}

// given makes operand i of a binary operation a constant.
func (o operation) given(i int, c array) operation {
	return operation{fmt.Sprintf("%s with a constant %v as operand %d", o.name, c.shape, i),
		func(b builder, in ...node) (node, error) {
			if len(c.shape) == 0 {
				return o.build(b, slices.Insert(in, i, b.scalar(c.values[0].Real))...)
			}
			return o.build(b, slices.Insert(in, i, b.constant(c))...)
		},
		func(in ...array) array { return o.eval(slices.Insert(in, i, c)...) }}
}

func scalar(v float64) array { return arrayOf(nil, []float64{v}) }

// broadcast repeats operand i, which lacks the axes or has length one there.
func (o operation) broadcast(i int, axes []int) operation {
	var patterns [2][]byte
	for _, axis := range axes {
		patterns[i] = append(patterns[i], byte(axis))
	}
	return operation{fmt.Sprintf("%s with operand %d broadcast along %v", o.name, i, axes),
		func(b builder, in ...node) (node, error) {
			x, y, err := gorgonia.Broadcast(in[0], in[1], gorgonia.NewBroadcastPattern(patterns[0], patterns[1]))
			if err != nil {
				return nil, err
			}
			return o.build(b, x, y)
		},
		func(in ...array) array {
			in = slices.Clone(in)
			in[i] = in[i].reshape(resized(in[1-i].shape, 1, axes...)...)
			return o.eval(in...)
		}}
}

func reduction(name string, build func(node, ...int) (node, error), axes []int, f func(array) array) operation {
	return operation{fmt.Sprint(name, axes),
		func(_ builder, in ...node) (node, error) { return build(in[0], slices.Clone(axes)...) },
		func(in ...array) array { return f(in[0]).drop(axes...) }}
}

func sum(axes ...int) operation {
	return reduction("Sum", gorgonia.Sum, axes, func(x array) array { return x.sum(axes...) })
}

func mean(axes ...int) operation {
	return reduction("Mean", gorgonia.Mean, axes, func(x array) array {
		y := x.sum(axes...)
		return y.each(scaled(float64(len(y.values)) / float64(len(x.values))))
	})
}

func maximum(axes ...int) operation {
	return reduction("Max", gorgonia.Max, axes, func(x array) array { return x.fold(larger, axes...) })
}

func reshape(shape ...int) operation {
	return operation{fmt.Sprint("Reshape", shape),
		func(_ builder, in ...node) (node, error) { return gorgonia.Reshape(in[0], slices.Clone(shape)) },
		func(in ...array) array { return in[0].reshape(shape...) }}
}

// dropout is for a machine in evaluation mode, where it returns its operand.
func dropout(probability float64) operation {
	return unary(fmt.Sprint("Dropout ", probability), func(x node) (node, error) { return gorgonia.Dropout(x, probability) }, scaled(1))
}

func transpose(order ...int) operation {
	return operation{fmt.Sprint("Transpose", order),
		func(_ builder, in ...node) (node, error) { return gorgonia.Transpose(in[0], slices.Clone(order)...) },
		func(in ...array) array { return in[0].transpose(order...) }}
}

// slice drops the axis if it takes one index, as Gorgonia's does.
func slice(axis, start, count, step int) operation {
	end := start + count*step
	return operation{fmt.Sprintf("Slice[%d:%d:%d] of axis %d", start, end, step, axis),
		func(_ builder, in ...node) (node, error) {
			return gorgonia.Slice(in[0], append(make([]tensor.Slice, axis), gorgonia.S(start, end, step))...)
		},
		func(in ...array) array {
			y := tabulate(resized(in[0].shape, count, axis), func(index []int) number {
				index[axis] = start + index[axis]*step
				return in[0].at(index...)
			})
			if count == 1 {
				return y.drop(axis)
			}
			return y
		}}
}

func byIndices(axis int, indices ...int) operation {
	return operation{fmt.Sprint("ByIndices", indices, " along ", axis),
		func(b builder, in ...node) (node, error) {
			return gorgonia.ByIndices(in[0], b.Bind(graphtest.Tensor(indices, len(indices))), axis)
		},
		func(in ...array) array {
			return tabulate(resized(in[0].shape, len(indices), axis), func(index []int) number {
				index[axis] = indices[index[axis]]
				return in[0].at(index...)
			})
		}}
}

func concat(axis int) operation {
	return operation{fmt.Sprint("Concat along ", axis),
		func(_ builder, in ...node) (node, error) { return gorgonia.Concat(axis, in...) },
		func(in ...array) array {
			length := 0
			for _, x := range in {
				length += x.shape[axis]
			}
			return tabulate(resized(in[0].shape, length, axis), func(index []int) number {
				rest := in
				for ; index[axis] >= rest[0].shape[axis]; rest = rest[1:] {
					index[axis] -= rest[0].shape[axis]
				}
				return rest[0].at(index...)
			})
		}}
}

// product is Mul of matrices and vectors.
var product = operation{"Mul",
	func(_ builder, in ...node) (node, error) { return gorgonia.Mul(in[0], in[1]) },
	func(in ...array) array {
		a, b := in[0], in[1]
		k := b.shape[0]
		y := a.reshape(len(a.values)/k, k).times(b.reshape(k, len(b.values)/k))
		return y.reshape(slices.Concat(a.shape[:len(a.shape)-1], b.shape[1:])...)
	}}

var outerProduct = operation{"OuterProd",
	func(_ builder, in ...node) (node, error) { return gorgonia.OuterProd(in[0], in[1]) },
	func(in ...array) array { return in[0].reshape(len(in[0].values), 1).with(in[1], hyperdual.Mul) }}

func batchedProduct(transposeA, transposeB bool) operation {
	return operation{fmt.Sprint("BatchedMatMul ", transposeA, transposeB),
		func(_ builder, in ...node) (node, error) {
			return gorgonia.BatchedMatMul(in[0], in[1], transposeA, transposeB)
		},
		func(in ...array) array {
			a, b := in[0], in[1]
			if transposeA {
				a = a.flipped()
			}
			if transposeB {
				b = b.flipped()
			}
			return a.times(b)
		}}
}

func convolution(pad, stride, dilation []int) operation {
	return operation{fmt.Sprint("Conv2d", pad, stride, dilation),
		func(_ builder, in ...node) (node, error) {
			return gorgonia.Conv2d(in[0], in[1], in[1].Shape()[2:], pad, stride, dilation)
		},
		func(in ...array) array {
			image, filters := in[0], in[1]
			shape := []int{image.shape[0], filters.shape[0]}
			for d := range 2 {
				shape = append(shape, (image.shape[2+d]+2*pad[d]-dilation[d]*(filters.shape[2+d]-1)-1)/stride[d]+1)
			}
			return tabulate(shape, func(out []int) number {
				return tabulate(filters.shape[1:], func(tap []int) number {
					row, column := out[2]*stride[0]+tap[1]*dilation[0]-pad[0], out[3]*stride[1]+tap[2]*dilation[1]-pad[1]
					if min(row, column) < 0 || row >= image.shape[2] || column >= image.shape[3] {
						return number{}
					}
					return hyperdual.Mul(image.at(out[0], tap[0], row, column), filters.at(out[1], tap[0], tap[1], tap[2]))
				}).total()
			})
		}}
}
