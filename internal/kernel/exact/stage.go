package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// A stage moves a worker's tile between the caller's arrays and whole vectors
// of T, which are padded and masked with −Inf.
type stage[T array.Float] struct {
	*levelKernels
	*operands[T]
	w *worker

	// The first part is what kernels can use of the caller's memory, and the second
	// is the remainder, in staged. Results there overwrite the input.
	parts [2]part[T]

	staged, flat, mask []T
	strip              pass.Strip
}

// A part is n elements of each of the tile's lanes. The stride is from one lane
// to the next in rows, and otherwise from one element to the next.
type part[T array.Float] struct {
	x, dst    []T
	n, stride int
}

// direct tells whether kernels can read the input where it lies.
func (s *stage[T]) direct() bool {
	return s.w.in.X.Kind() == array.KindOf[T]() && !s.w.in.Mask.Present()
}

func (s *stage[T]) load() {
	s.parts[0].n = 0
	switch w, t := s.w, &s.w.tile; w.plan.geometry {
	case rows:
		s.loadRows()
	case columns:
		staged := s.reserve(t.n, t.pitch, t.n)
		for j := range t.n {
			s.fetch(staged[j*t.pitch:][:t.pitch], t.offset+j*w.plan.Inner, t.lanes)
		}
	case packed:
		length := t.n * w.plan.Inner
		flat := array.Sized(&s.flat, t.pitch*length+s.width)
		if s.direct() && t.offset+len(flat) <= w.in.X.Len() {
			flat = array.Elements[T](w.in.X)[t.offset:]
		} else {
			s.fetch(flat, t.offset, t.lanes*t.n)
		}
		staged := s.reserve(t.n, w.slots(), array.CeilDiv(array.RoundUp(length, s.width), w.plan.Inner))
		s.x, s.dst = view[T]{flat, s.width * length, length}, view[T]{staged, s.width, t.pitch}
		s.transpose(s.pack)
	}
}

// reserve sets the staged part up, with room for the given number of strides.
func (s *stage[T]) reserve(n, stride, strides int) []T {
	staged := array.Sized(&s.staged, strides*stride)
	s.parts[1] = part[T]{staged, staged, n, stride}
	return staged
}

func (s *stage[T]) transpose(kernel func(*frame)) {
	w := s.w
	w.f.panels, w.f.n = w.tile.pitch/s.width, array.CeilDiv(w.tile.n*w.plan.Inner, s.width)
	kernel(&w.f)
}

func (s *stage[T]) loadRows() {
	w, t, body := s.w, &s.w.tile, &s.parts[0]
	if s.direct() && !w.inPlace && w.kind == array.KindOf[T]() {
		*body = part[T]{x: array.Elements[T](w.in.X)[t.offset:], n: t.n &^ (s.width - 1), stride: w.plan.N}
		if w.function != logSumExp {
			body.dst = array.Elements[T](w.dst)[t.offset:]
		}
	}
	n := t.n - body.n
	stride := array.RoundUp(n, s.width)
	staged := s.reserve(stride, stride, t.lanes)
	if stride == w.plan.N && body.n == 0 {
		s.fetch(staged, t.offset, len(staged))
	} else if n > 0 {
		for k := range t.lanes {
			s.fetch(staged[k*stride:][:stride], t.offset+k*w.plan.N+body.n, n)
		}
	}
}

// fetch fills dst with n elements of the input from offset on, and then padding.
func (s *stage[T]) fetch(dst []T, offset, n int) {
	in := &s.w.in
	to, from := array.Floats(dst[:n]), in.X.Slice(offset, n)
	if !in.Mask.Present() || from.Kind() != to.Kind() {
		s.strip.Convert(to, from)
		from = to
	}
	if in.Mask.Present() {
		s.strip.Keep(to, from, array.Run(&in.Mask, s.w.origin+offset, n, &s.mask), negInf)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = T(negInf)
	}
}

// store moves the staged results to the caller's array.
func (s *stage[T]) store() {
	w, t, staged := s.w, &s.w.tile, &s.parts[1]
	runs, offset, step, n := t.n, t.offset, w.plan.Inner, t.lanes
	from, stride := staged.dst, staged.stride
	switch body := s.parts[0].n; {
	case w.plan.geometry == packed:
		length := t.n * w.plan.Inner
		from, runs, n = s.flat[:t.pitch*length+s.width], 1, t.lanes*t.n
		s.x, s.dst = view[T]{staged.dst, s.width, t.pitch}, view[T]{from, s.width * length, length}
		s.transpose(s.unpack)
	case w.plan.geometry == rows && stride == w.plan.N && body == 0:
		runs, n = 1, len(from)
	case w.plan.geometry == rows:
		runs, offset, step, n = t.lanes, offset+body, w.plan.N, t.n-body
	}
	for r := 0; r < runs && n > 0; r++ {
		s.strip.Convert(w.dst.Slice(offset+r*step, n), array.Floats(from[r*stride:][:n]))
	}
}

// aim points the frame at a part, as vectors of the given width, and tells
// whether it has any.
func (s *stage[T]) aim(p *part[T], width int) bool {
	w := s.w
	across, along := width, p.stride
	w.f.panels, w.f.n = w.slots()/width, p.n
	if w.plan.geometry == rows {
		across, along = p.stride, width
		w.f.panels, w.f.n = w.tile.lanes, p.n/width
	}
	s.x, s.dst = view[T]{p.x, across, along}, view[T]{p.dst, across, along}
	return p.n > 0
}
