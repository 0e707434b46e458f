package tile

import (
	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

var portable = kernels{
	width:        1,
	sumWidth:     1,
	fromFloat16:  func(a *args) { each(a, func(h uint16) float32 { return float16.Frombits(h).Float32() }) },
	fromBFloat16: func(a *args) { each(a, array.FromBFloat16) },
	fromFloat64:  func(a *args) { each(a, func(x float64) float32 { return float32(x) }) },
	toFloat16:    func(a *args) { each(a, func(x float32) uint16 { return float16.Fromfloat32(x).Bits() }) },
	toBFloat16:   func(a *args) { each(a, array.ToBFloat16) },
	toFloat64:    func(a *args) { each(a, func(x float32) float64 { return float64(x) }) },
	toOdd:        func(a *args) { each(a, array.RoundToOdd) },

	single: portableMoves(func(a *args) float32 { return a.fill32 }),
	double: portableMoves(func(a *args) float64 { return a.fill64 }),
}

func portableMoves[T Float](fill func(*args) T) moves {
	return moves{
		fillMasked:       func(a *args) { fillMasked(a, fill(a)) },
		toBools:          func(a *args) { toBools(a, fill(a)) },
		add:              binary{func(a *args) { add[T](a, 1) }, func(a *args) { add[T](a, 0) }},
		multiply:         binary{func(a *args) { multiply[T](a, 1) }, func(a *args) { multiply[T](a, 0) }},
		sumEachRow:       func(a *args) { accumulate[T](a, a.dstStride, 0) },
		sumEachColumn:    func(a *args) { accumulate[T](a, 0, 1) },
		transposeRows:    func(a *args) { transpose[T](a, a.rows, a.n) },
		transposeColumns: func(a *args) { transpose[T](a, a.n, a.rows) },
		transposePieces:  func(a *args) { transpose[T](a, a.rows, a.n) },
	}
}

func each[From, To array.Element](a *args, convert func(From) To) {
	dst := array.BytesAs[To](a.dst)
	for j, x := range array.BytesAs[From](a.x)[:a.n] {
		dst[j] = convert(x)
	}
}

func fillMasked[T Float](a *args, fill T) {
	dst, mask := array.BytesAs[T](a.dst), array.BytesAs[bool](a.mask)
	for j, x := range array.BytesAs[T](a.x)[:a.n] {
		if !mask[j] {
			x = fill
		}
		dst[j] = x
	}
}

func toBools[T Float](a *args, limit T) {
	dst := array.BytesAs[bool](a.dst)
	for j, x := range array.BytesAs[T](a.x)[:a.n] {
		if dst[j] = x != 0; x < limit {
			a.tooLow = 1
		}
	}
}

func add[T Float](a *args, yStep int) {
	dst, x, y := array.BytesAs[T](a.dst), array.BytesAs[T](a.x), array.BytesAs[T](a.y)
	for i := range a.rows {
		for j := range a.n {
			dst[i*a.dstStride+j] = x[i*a.xStride+j] + y[i*a.yStride+j*yStep]
		}
	}
}

func multiply[T Float](a *args, yStep int) {
	dst, x, y := array.BytesAs[T](a.dst), array.BytesAs[T](a.x), array.BytesAs[T](a.y)
	for i := range a.rows {
		for j := range a.n {
			dst[i*a.dstStride+j] = array.Times(x[i*a.xStride+j], y[i*a.yStride+j*yStep])
		}
	}
}

func accumulate[T Float](a *args, rowStep, columnStep int) {
	dst, x := array.BytesAs[float64](a.dst), array.BytesAs[T](a.x)
	for i := range a.rows {
		for j, v := range x[i*a.xStride:][:a.n] {
			dst[i*rowStep+j*columnStep] += float64(v)
		}
	}
}

func transpose[T Float](a *args, rows, n int) {
	dst, x := array.BytesAs[T](a.dst), array.BytesAs[T](a.x)
	for i := range rows {
		for j := range n {
			for k := range a.piece {
				dst[j*a.dstStride+i*a.piece+k] = x[i*a.xStride+j*a.piece+k]
			}
		}
	}
}
