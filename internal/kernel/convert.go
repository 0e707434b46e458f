package kernel

// Convert rounds x, once, into dst, which has its length.
func Convert(dst, x Array) {
	const chunk = 4 << 10
	w := active.single.hire()
	defer w.retire()
	for offset := 0; offset < x.len; offset += chunk {
		n := min(chunk, x.len-offset)
		to, from := dst.slice(offset, n), x.slice(offset, n)
		switch {
		case to.kind == from.kind:
			copy(to.bytes(), from.bytes())
		case to.kind == Float32:
			w.widen(elements[float32](to), from)
		case from.kind == Float32:
			w.narrow(to, elements[float32](from))
		case from.kind == Float64:
			for i, v := range elements[float64](from) {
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
