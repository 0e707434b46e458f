package attention

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

func portableKernels[T array.Float]() kernels[T] {
	return kernels[T]{
		updateRowMax[T], exp[T], expAndUpdateRowSum[T],
		dotColumns[T], softmaxGradient[T], withholdWeight[T],
		countEqual[T], addBias[T], applyMask[T], hideOutside[T],
	}
}

func maxFinite[T array.Float]() T {
	limit := math.MaxFloat64
	if array.KindOf[T]() == array.Float32 {
		limit = math.MaxFloat32
	}
	return T(limit)
}

func negInf[T array.Float]() T { return T(math.Inf(-1)) }

// weight returns exp(d), or zero where products with that might be subnormal, which is slow.
func weight[T array.Float](d T) T {
	minExponent := -899.5
	if array.KindOf[T]() == array.Float32 {
		minExponent = -99.5
	}
	if float64(d) < minExponent*math.Ln2 {
		return 0
	}
	return T(math.Exp(float64(d)))
}

// each calls visit with the column and the place of each element of a tile, row by row.
func (a *args[T]) each(visit func(column, i int)) {
	for row := range a.rows {
		for column := range a.columns {
			visit(column, row*a.stride+column)
		}
	}
}

func updateRowMax[T array.Float](a *args[T]) {
	for column, old := range a.rowMax[:a.columns] {
		largest := old
		for i := column; i < a.rows*a.stride; i += a.stride {
			if a.x[i] > largest {
				largest = a.x[i]
			}
		}
		a.rowMax[column] = min(largest, maxFinite[T]())
		a.rescale[column] = weight(old - a.rowMax[column])
	}
}

func exp[T array.Float](a *args[T]) {
	a.each(func(column, i int) { a.x[i] = weight(min(a.x[i], a.rowMax[column]) - a.rowMax[column]) })
}

func expAndUpdateRowSum[T array.Float](a *args[T]) {
	exp(a)
	for column := range a.columns {
		old := (float64(a.sum[column]) + float64(a.sumError[column])) * float64(a.rescale[column])
		var added float64
		for i := column; i < a.rows*a.stride; i += a.stride {
			added += float64(a.x[i])
		}
		a.sum[column] = T(old + added)
		a.sumError[column] = T(old - float64(a.sum[column]) + added)
	}
}

func dotColumns[T array.Float](a *args[T]) {
	clear(a.delta[:a.columns])
	a.each(func(column, i int) { a.delta[column] += a.x[i] * a.y[i] })
}

func softmaxGradient[T array.Float](a *args[T]) {
	a.each(func(column, i int) {
		if a.x[i] = a.y[i] * (a.x[i] - a.delta[column]); a.y[i] == 0 {
			a.x[i] = 0
		}
	})
}

func withholdWeight[T array.Float](a *args[T]) {
	for column := range a.columns {
		sum, rowsFromEnd := 0.0, T(0)
		for row := range a.rows {
			i := row*a.stride + column
			if a.y[i] == a.weight[column] {
				a.x[i], rowsFromEnd = 0, a.value-T(row)
			}
			sum += float64(a.x[i])
		}
		a.sum[column], a.count[column] = T(sum), rowsFromEnd
	}
}

func countEqual[T array.Float](a *args[T]) {
	clear(a.count[:a.columns])
	a.each(func(column, i int) {
		if a.x[i] == a.value {
			a.count[column]++
		}
	})
}

func addBias[T array.Float](a *args[T]) {
	a.each(func(_, i int) {
		if a.x[i] += a.y[i]; a.y[i] == negInf[T]() {
			a.x[i] = a.y[i]
		}
	})
}

func applyMask[T array.Float](a *args[T]) {
	a.each(func(_, i int) {
		if a.y[i] == 0 {
			a.x[i] = negInf[T]()
		}
	})
}

func hideOutside[T array.Float](a *args[T]) {
	for row := range a.rows {
		for column := range a.columns {
			if T(row) < a.first[column] || T(row) >= a.end[column] {
				a.x[row*a.stride+column] = negInf[T]()
			}
		}
	}
}
