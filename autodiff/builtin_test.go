package autodiff_test

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// These tests are the grounds for the table of Gorgonia's operators in
// docs/derivatives.md. Each checks the value, VJP, JVP and Hessian product.

// shapes has ranks 0 to 4, with an axis of length one in every place.
var shapes = [][]int{
	{}, {1}, {4},
	{1, 1}, {1, 4}, {4, 1}, {3, 4},
	{1, 1, 1}, {1, 3, 2}, {3, 1, 2}, {3, 2, 1}, {2, 3, 4},
	{1, 1, 1, 1}, {1, 2, 3, 2}, {2, 1, 3, 2}, {2, 3, 1, 2}, {3, 2, 2, 1}, {2, 2, 4, 3},
}

// forShapes runs test for each shape of at least the given rank.
func forShapes(rank int, test func(shape []int)) {
	for _, shape := range shapes {
		if len(shape) >= rank && (!testing.Short() || slices.Equal(shape, []int{3, 4})) {
			test(shape)
		}
	}
}

// subsets returns every non-empty set of shape's axes.
func subsets(shape []int) (sets [][]int) {
	for bits := 1; bits < 1<<len(shape); bits++ {
		sets = append(sets, slices.DeleteFunc(allAxes(shape), func(axis int) bool { return bits>>axis&1 == 0 }))
	}
	return sets
}

// try checks o in both dtypes, on inputs from low to high.
func try(o operation, low, high float64, shapes ...[]int) (program, error) {
	random := rand.New(rand.NewPCG(1, 2))
	p := program{steps: []step{{operation: o}}}
	for i, shape := range shapes {
		p.inputs = append(p.inputs, uniform(random, low, high, shape...))
		p.steps[0].operands = append(p.steps[0].operands, i)
	}
	want := p.derivatives(random)
	for _, p.dtype = range dtypes {
		if err := p.throughAutodiff(want); err != nil {
			return p, err
		}
	}
	return p, nil
}

func checkOperation(t *testing.T, o operation, low, high float64, shapes ...[]int) {
	t.Helper()
	if p, err := try(o, low, high, shapes...); err != nil {
		t.Errorf("%v\n%v", p, err)
	}
}

func TestBuiltinFunctionsOfOneOperand(t *testing.T) {
	forShapes(0, func(shape []int) {
		for _, o := range slices.Concat(smooth, kinked) {
			checkOperation(t, o, -2, 2, shape)
		}
		for _, o := range ofPositives {
			checkOperation(t, o, 0.3, 4, shape)
		}
	})
}

func TestBuiltinFunctionsOfTwoOperands(t *testing.T) {
	forShapes(0, func(shape []int) {
		for _, o := range []operation{add, sub, mul, quotient, pow} {
			checkOperation(t, o, 0.3, 2, shape, shape)
			checkOperation(t, o, 0.3, 2, shape, nil)
			checkOperation(t, o, 0.3, 2, nil, shape)
			checkOperation(t, o.given(0, scalar(1)), 0.3, 2, shape)
			checkOperation(t, o.given(1, scalar(2)), 0.3, 2, shape)
		}
		checkOperation(t, binaryXent, 0.1, 0.9, shape, shape)
	})
	forShapes(1, func(shape []int) {
		checkOperation(t, minBetween, -2, 2, shape, shape)
		checkOperation(t, maxBetween, -2, 2, shape, shape)
	})
	for _, pair := range [][][]int{{{4}, {4, 1}}, {{4, 1}, {4}}, {{4}, {1, 4}}, {{1, 4}, {4}}} {
		o := mul
		o.eval = func(in ...array) array { return mul.eval(in[0].reshape(4), in[1].reshape(4)) }
		checkOperation(t, o, -2, 2, pair...)
	}
}

func TestBuiltinBroadcasts(t *testing.T) {
	forShapes(1, func(shape []int) {
		for i, axes := range subsets(shape) {
			o := []operation{add, sub, mul, quotient, pow}[i%5]
			checkOperation(t, o.broadcast(0, axes), 0.3, 2, resized(shape, 1, axes...), shape)
			checkOperation(t, o.broadcast(1, axes), 0.3, 2, shape, without(shape, axes...))
		}
	})
}

func TestBuiltinReductions(t *testing.T) {
	forShapes(1, func(shape []int) {
		for _, axes := range subsets(shape) {
			for _, o := range []operation{sum(axes...), mean(axes...), maximum(axes...)} {
				if len(shape) == 4 && axes[0] == 2 && shape[1] > 1 && shape[2] != 2 {
					_, err := try(o, -2, 1, shape)
					wantError(t, err, "Gorgonia reduces axis 2 of shape")
				} else {
					checkOperation(t, o, -2, 1, shape)
				}
			}
		}
	})
	for _, o := range []operation{sum(), mean(), maximum()} {
		checkOperation(t, o, -2, 1, nil)
	}
}

func permutations(axes []int) (orders [][]int) {
	if len(axes) == 0 {
		return [][]int{nil}
	}
	for i, axis := range axes {
		for _, rest := range permutations(slices.Delete(slices.Clone(axes), i, i+1)) {
			orders = append(orders, append(rest, axis))
		}
	}
	return orders
}

func TestBuiltinRearrangements(t *testing.T) {
	forShapes(0, func(shape []int) {
		n := size(shape)
		for _, to := range append([][]int{{n}, {n, 1}, {1, n, 1}, {1, 1, 1, n}}, shapes...) {
			if size(to) == n {
				checkOperation(t, reshape(to...), -2, 2, shape)
			}
		}
	})
	forShapes(1, func(shape []int) {
		for _, order := range permutations(allAxes(shape)) {
			checkOperation(t, transpose(order...), -2, 2, shape)
		}
		for axis, length := range shape {
			if size(shape) > 1 || axis == 0 { // otherwise Gorgonia panics
				checkOperation(t, slice(axis, length-1, 1, 1), -2, 2, shape)
				checkOperation(t, slice(axis, 0, length, 1), -2, 2, shape)
			}
			if length > 2 {
				checkOperation(t, slice(axis, 1, 2, 1), -2, 2, shape)
			}
			if length > 3 {
				checkOperation(t, slice(axis, 0, 2, 2), -2, 2, shape)
			}
			checkOperation(t, concat(axis), -2, 2, shape)
			checkOperation(t, concat(axis), -2, 2, shape, resized(shape, 1, axis), resized(shape, 2, axis))
		}
	})
}

func TestBuiltinByIndices(t *testing.T) {
	forShapes(1, func(shape []int) {
		for axis, length := range shape {
			switch o := byIndices(axis, length-1, 0, length-1); {
			case size(shape) == 1: // Gorgonia takes only the first index
			case size(shape[:axis]) > 1 && axis < len(shape)-1 && length != 2:
				_, err := try(o, -2, 2, shape)
				wantError(t, err, "Gorgonia indexes axis")
			default:
				checkOperation(t, o, -2, 2, shape)
			}
		}
	})
}

func TestBuiltinProducts(t *testing.T) {
	all := [][3]int{{2, 3, 4}, {3, 3, 3}, {1, 3, 2}, {2, 1, 3}, {2, 3, 1}, {1, 3, 1}, {1, 1, 2}, {2, 1, 1}, {1, 1, 1}}
	if testing.Short() {
		all = all[:1]
	}
	for _, sides := range all {
		m, k, n := sides[0], sides[1], sides[2]
		checkOperation(t, product, -2, 2, []int{m, k}, []int{k, n})
		checkOperation(t, product, -2, 2, []int{m, k}, []int{k})
		checkOperation(t, product, -2, 2, []int{k}, []int{k, n})
		checkOperation(t, product, -2, 2, []int{k}, []int{k})
		checkOperation(t, outerProduct, -2, 2, []int{m}, []int{n})
		for _, batch := range [][]int{{1}, {2}, {2, 3}, {1, 2}, {2, 1}} {
			of := func(rows, columns int) []int { return append(slices.Clone(batch), rows, columns) }
			checkOperation(t, batchedProduct(false, false), -2, 2, of(m, k), of(k, n))
			checkOperation(t, batchedProduct(true, false), -2, 2, of(k, m), of(k, n))
			checkOperation(t, batchedProduct(false, true), -2, 2, of(m, k), of(n, k))
			checkOperation(t, batchedProduct(true, true), -2, 2, of(k, m), of(n, k))
		}
	}
}

func TestBuiltinConvolution(t *testing.T) {
	none, ones := []int{0, 0}, []int{1, 1}
	checkOperation(t, convolution(none, ones, ones), -1, 1, []int{2, 2, 3, 4}, []int{3, 2, 2, 2})
	checkOperation(t, convolution([]int{1, 2}, []int{1, 2}, []int{2, 1}), -1, 1, []int{2, 2, 3, 4}, []int{2, 2, 2, 3})
	checkOperation(t, convolution(none, ones, ones), -1, 1, []int{1, 1, 3, 3}, []int{1, 1, 2, 2})
	checkOperation(t, convolution(none, ones, ones), -1, 1, []int{1, 2, 2, 2}, []int{2, 2, 2, 2})
	checkOperation(t, convolution(none, ones, ones), -1, 1, []int{2, 1, 1, 4}, []int{2, 1, 1, 1})
}
