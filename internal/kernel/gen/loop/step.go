package loop

import "github.com/maxshift-go/maxshift/internal/kernel/gen/simd"

// A Step is what the body of a Loop works on.
type Step struct {
	*simd.Program
	Vectors   int
	Part      *simd.Value // the elements that exist, or nil for all
	Pipelined bool

	*state
	first    int // the vectors of the whole step that come before these
	pipeline *simd.Pipeline
}

// Some returns n of the step's vectors, from first on.
func (s *Step) Some(first, n int) *Step {
	some := *s
	some.first, some.Vectors = s.first+first, n
	return &some
}

// Chains calls chain for each of n parts of the step's work, in order or, if it
// is Pipelined, so that they overlap.
func (s *Step) Chains(n int, chain func(i int)) {
	if s.Pipelined {
		s.pipeline = s.Stagger(n, chain)
		return
	}
	for i := range n {
		chain(i)
	}
}

// A Cursor is a place in a contiguous array. A Loop whose body uses it moves it
// along: by its Index if it has one, and otherwise by its Base.
type Cursor struct {
	simd.Address
	Element simd.Element
}

// Slice returns a Cursor over a slice in the arguments, from its start.
func (s *Step) Slice(field string, e simd.Element) Cursor {
	if s.slices[field] == nil {
		s.Within(s.before, func() { s.slices[field] = s.Int(field) })
	}
	return Cursor{simd.Address{Base: s.slices[field]}, e}
}

// Offset returns the bytes that the loop has passed in an array of native elements.
func (s *Step) Offset() *simd.Value {
	if s.offset == nil {
		s.Within(s.before, func() { s.offset = s.ZeroInt() })
		s.move(s.offset, s.Bytes)
	}
	return s.offset
}

// Array returns a Cursor over an array in the arguments, from its start.
func (s *Step) Array(field string) Cursor {
	start := s.FieldThrough(field, func(path string, pointer simd.Address) *simd.Value {
		if s.slices[path] == nil {
			s.Within(s.before, func() { s.slices[path] = s.LoadInt(pointer) })
		}
		return s.slices[path]
	})
	return Cursor{Address: start.Indexed(s.Offset())}
}

// Addresses returns where each of the step's vectors is.
func (s *Step) Addresses(c Cursor) (all []simd.Address) {
	register, bytes := c.Index, s.Width()*s.SizeOf(c.Element)
	if register == nil {
		register = c.Base
	}
	s.move(register, bytes)
	for i := range s.Vectors {
		all = append(all, c.Plus((s.first+i)*bytes))
	}
	return all
}

// Read loads the step's vectors. Elements beyond its Part are zero, or if they
// must be converted, are read all the same.
func (s *Step) Read(c Cursor) (v simd.Vec) {
	for _, a := range s.Addresses(c) {
		if c.Element == simd.Native {
			v = append(v, s.LoadPart(a, s.Part, 0)...)
		} else {
			v = append(v, s.LoadAs(c.Element, a)...)
		}
	}
	return v
}

// Write stores the step's vectors. Only native elements can be written in Part.
func (s *Step) Write(c Cursor, v simd.Vec) {
	for i, a := range s.Addresses(c) {
		if s.Part != nil {
			s.StorePart(a, s.Part, v.At(i))
		} else {
			s.StoreAs(c.Element, a, v.At(i))
		}
	}
}

// Walk calls visit with the address of each of the step's vectors in an array
// where they are a stride apart, and leaves the pointer at on the next step's.
func (s *Step) Walk(at, stride *simd.Value, visit func(i int, a simd.Address)) {
	for i := range s.Vectors {
		visit(i, simd.Address{Base: at})
		s.AddInt(at, stride)
	}
}
