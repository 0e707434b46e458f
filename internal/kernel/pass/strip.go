package pass

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// A Strip converts and masks contiguous elements. The zero Strip is ready for use.
type Strip struct {
	dst, x, mask []byte
	n            int
	fill32       float32
	fill64       float64

	singles []float32 // on the way between other kinds
	bools   []bool
}

// strips are a tier's loops for a Strip, whose n is a positive multiple of width.
type strips struct {
	width int

	fromFloat16, fromBFloat16, fromFloat64 func(*Strip) // to float32
	toFloat16, toBFloat16, toFloat64       func(*Strip) // from it
	toOdd                                  func(*Strip) // fromFloat64, so that rounding again is as if once

	keepTrue32, keepNonzero32, keepTrue64, keepNonzero64 func(*Strip)
}

var stripsOf = isa.NewTable(func(k *strips, t isa.ISA) {
	*k = portableStrips
	installStrips64(k, t)
	installStrips32(k, t) // last, for its width
})

func stripsFor(n int) *strips {
	if k := stripsOf.Active(); n >= k.width {
		return k
	}
	return &portableStrips
}

// run applies a loop to whole vectors, the last of which may overlap the others.
func (s *Strip) run(loop func(*Strip), width int, dst, x, mask array.Array) {
	n := dst.Len()
	s.dst, s.x, s.mask, s.n = dst.Bytes(), x.Bytes(), mask.Bytes(), n&^(width-1)
	loop(s)
	if s.n < n {
		last := func(a array.Array) []byte { return a.Bytes()[(n-width)*a.Kind().Size():] }
		s.dst, s.x, s.mask, s.n = last(dst), last(x), last(mask), width
		loop(s)
	}
	s.dst, s.x, s.mask = nil, nil, nil
}

// Convert rounds x, once, into dst, which has its length.
func (s *Strip) Convert(dst, x array.Array) {
	if dst.Kind() == x.Kind() {
		copy(dst.Bytes(), x.Bytes())
		return
	}
	k := stripsFor(x.Len())
	from := [...]func(*Strip){array.Float16: k.fromFloat16, array.BFloat16: k.fromBFloat16, array.Float64: k.fromFloat64}[x.Kind()]
	to := [...]func(*Strip){array.Float16: k.toFloat16, array.BFloat16: k.toBFloat16, array.Float64: k.toFloat64}[dst.Kind()]
	switch {
	case to == nil:
		s.run(from, k.width, dst, x, x)
	case from == nil:
		s.run(to, k.width, dst, x, x)
	default:
		if x.Kind() == array.Float64 {
			from = k.toOdd
		}
		singles := array.Floats(array.Sized(&s.singles, x.Len()))
		s.run(from, k.width, singles, x, x)
		s.run(to, k.width, dst, singles, singles)
	}
}

// Keep copies x, of float32 or float64, to dst, with fill where mask is zero.
func (s *Strip) Keep(dst, x, mask array.Array, fill float64) {
	k := stripsFor(x.Len())
	keepTrue, keepNonzero := k.keepTrue32, k.keepNonzero32
	if x.Kind() == array.Float64 {
		keepTrue, keepNonzero = k.keepTrue64, k.keepNonzero64
	}
	s.fill32, s.fill64 = float32(fill), fill
	switch {
	case mask.Kind() == array.Bool:
		s.run(keepTrue, k.width, dst, x, mask)
	case mask.Kind() == x.Kind():
		s.run(keepNonzero, k.width, dst, x, mask)
	case x.Kind() == array.Float32 && mask.Kind() != array.Float64:
		singles := array.Floats(array.Sized(&s.singles, x.Len()))
		s.Convert(singles, mask)
		s.run(keepNonzero, k.width, dst, x, singles)
	default:
		bools := array.Sized(&s.bools, x.Len())
		for i := range bools {
			bools[i] = mask.At(i) != 0
		}
		s.run(keepTrue, k.width, dst, x, array.Bools(bools))
	}
}
