package dense_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

var floatTypes = []tensor.Dtype{tensor.Float64, tensor.Float32, dense.Float16, dense.BFloat16}

func array(dtype tensor.Dtype, shape tensor.Shape, values ...float64) dense.Array {
	a := dense.New(dtype, shape)
	dense.Fill(a, values)
	return a
}

func wantValues(t *testing.T, what string, got dense.View, want ...float64) {
	t.Helper()
	same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	if values := got.Float64s(); !slices.EqualFunc(values, want, same) {
		t.Errorf("%s in %v, shape %v: got %v, want %v", what, got.Dtype, got.Shape, values, want)
	}
}

// source returns which element of an array of shape from lies at element i of shape.
func source(i int, from, shape tensor.Shape) (at int) {
	stride := 1
	for back := 1; back <= len(from); back++ {
		length, own := shape[len(shape)-back], from[len(from)-back]
		at += i % length % own * stride
		i, stride = i/length, stride*own
	}
	return at
}

// Small integers are exact in every dtype, and so are these results.
func TestArithmeticOnDrawnBroadcasts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(over tensor.Shape) (shape tensor.Shape, values []float64) {
		for _, length := range over[random.IntN(len(over)+1):] {
			shape = append(shape, []int{1, length}[random.IntN(2)])
		}
		for range shape.TotalSize() {
			values = append(values, float64(random.IntN(7)-3))
		}
		return shape, values
	}
	for _, shape := range []tensor.Shape{nil, {1}, {5}, {3, 1, 4}, {2, 3, 2, 2}, {2, 2, 2, 2, 2, 2}, {2, 300}, {300, 2}} {
		for trial := range 64 {
			dtype, size, scale := floatTypes[trial%4], shape.TotalSize(), []float64{1, -2}[trial/4%2]
			aShape, x := draw(shape)
			bShape, y := draw(shape)
			sums, products, masked, totals := make([]float64, size), make([]float64, size), make([]float64, size), make([]float64, len(y))
			for i := range size {
				u, v := x[source(i, aShape, shape)], y[source(i, bShape, shape)]
				sums[i], products[i] = u+scale*v, scale*u*v
				totals[source(i, bShape, shape)] += u
				if v != 0 {
					masked[i] = u
				}
			}
			a, b, dst := array(dtype, aShape, x...).BroadcastTo(shape), array(dtype, bShape, y...).BroadcastTo(shape), dense.New(dtype, shape)
			dense.Add(dst.View(), a, b, scale)
			wantValues(t, "Add", dst.View(), sums...)
			dense.Multiply(dst, a, b, scale)
			wantValues(t, "Multiply", dst.View(), products...)
			dense.Masked(dst.View(), a, b)
			wantValues(t, "Masked", dst.View(), masked...)
			total := dense.New(tensor.Float64, bShape)
			dense.Sum(total, a.Array())
			wantValues(t, "Sum", total.View(), totals...)
		}
	}
}

func TestZeroTimesAnythingIsZero(t *testing.T) {
	inf, nan, shape := math.Inf(1), math.NaN(), tensor.Shape{5}
	for _, dtype := range floatTypes {
		dst := dense.New(dtype, shape)
		dense.Multiply(dst, array(dtype, shape, 0, nan, 0, nan, inf).View(), array(dtype, shape, inf, 0, nan, 1, 2).View(), 3)
		wantValues(t, "Multiply", dst.View(), 0, 0, 0, nan, inf)
	}
}

func TestAddIntoATransposedView(t *testing.T) {
	sum := array(tensor.Float32, tensor.Shape{2, 3}, 1, 2, 3, 4, 5, 6)
	transposed := sum.View().Permute([]int{1, 0})
	dense.Add(transposed, transposed, array(tensor.Float32, tensor.Shape{3, 2}, 10, 20, 30, 40, 50, 60).View(), 1)
	wantValues(t, "Add", sum.View(), 11, 32, 53, 24, 45, 66)
}

func TestSumKeepsSmallTermsAndSpecialValues(t *testing.T) {
	inf := math.Inf(1)
	total := dense.New(tensor.Float64, tensor.Shape{3, 1})
	dense.Sum(total, array(tensor.Float64, tensor.Shape{3, 3}, 1e20, 1, -1e20, 1, inf, 1, inf, 0, -inf))
	wantValues(t, "Sum", total.View(), 1, inf, math.NaN())
	dense.Sum(total, dense.New(tensor.Float64, tensor.Shape{3, 0}))
	wantValues(t, "an empty Sum", total.View(), 0, 0, 0)
}
