package kernel

import "github.com/x448/float16"

// These passes run over a strip of n contiguous elements. In assembly, n is a
// positive multiple of the vector's width.

// keepTrue stores x where bools is true, and fill elsewhere.
func keepTrue[T Float](f *frame[T]) {
	for j, x := range f.x.data[:f.n] {
		if !f.bools.data[j] {
			x = f.fill
		}
		f.dst.data[j] = x
	}
}

// keepNonzero stores x where g is not zero, and fill elsewhere.
func keepNonzero[T Float](f *frame[T]) {
	for j, x := range f.x.data[:f.n] {
		if f.g.data[j] == 0 {
			x = f.fill
		}
		f.dst.data[j] = x
	}
}

func fromFloat16[T Float](f *frame[T]) {
	for j, h := range f.halves[:f.n] {
		f.dst.data[j] = T(float16.Frombits(h).Float32())
	}
}

func toFloat16[T Float](f *frame[T]) {
	for j, x := range f.x.data[:f.n] {
		f.halves[j] = float16.Fromfloat32(float32(x)).Bits()
	}
}

func fromBFloat16[T Float](f *frame[T]) {
	for j, h := range f.halves[:f.n] {
		f.dst.data[j] = T(FromBFloat16(h))
	}
}

func toBFloat16[T Float](f *frame[T]) {
	for j, x := range f.x.data[:f.n] {
		f.halves[j] = ToBFloat16(float32(x))
	}
}
