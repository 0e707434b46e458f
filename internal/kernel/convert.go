package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// Convert rounds x, once, into dst, which has its length.
func Convert(dst, x Array) {
	const chunk = 4 << 10
	w := singles.Active().hire()
	defer w.retire()
	for offset := 0; offset < x.Len(); offset += chunk {
		n := min(chunk, x.Len()-offset)
		to, from := dst.Slice(offset, n), x.Slice(offset, n)
		switch {
		case to.Kind() == from.Kind():
			copy(to.Bytes(), from.Bytes())
		case to.Kind() == Float32:
			w.widen(array.Elements[float32](to), from)
		case from.Kind() == Float32:
			w.narrow(to, array.Elements[float32](from))
		case from.Kind() == Float64:
			for i, v := range array.Elements[float64](from) {
				to.Set(i, v)
			}
		default:
			w.scratch.reset()
			exact := w.scratch.take(n)
			w.widen(exact, from)
			w.narrow(to, exact)
		}
	}
}
