package array

// A Broadcast lays an Array over a larger one whose row-major shape is Shape:
// the element at index (i, j, …) is Array's i·Strides[0] + j·Strides[1] + ….
// A stride of zero repeats.
type Broadcast struct {
	Array
	Shape, Strides []int
}

// Index returns the position in Array of position i of the larger array.
func (b *Broadcast) Index(i int) (at int) {
	for d := len(b.Shape) - 1; d >= 0; d-- {
		at += i % b.Shape[d] * b.Strides[d]
		i /= b.Shape[d]
	}
	return at
}

// contiguous returns how many trailing dimensions repeat or skip nothing, and
// the elements that they span.
func (b *Broadcast) contiguous() (dims, span int) {
	span = 1
	for d := len(b.Shape) - 1; d >= 0 && (b.Strides[d] == span || b.Shape[d] == 1); d-- {
		dims, span = dims+1, span*b.Shape[d]
	}
	return dims, span
}

// Contiguous tells whether Array is the larger array itself.
func (b *Broadcast) Contiguous() bool {
	dims, _ := b.contiguous()
	return dims == len(b.Shape)
}

// Repeats tells whether the given rows of n elements, from offset on, are all
// one row of Array.
func (b *Broadcast) Repeats(offset, rows, n int) bool {
	d, span := len(b.Shape)-1, 1
	for ; d >= 0 && span < n; d-- {
		span *= b.Shape[d]
	}
	if span != n {
		return false
	}
	for ; d >= 0 && (b.Strides[d] == 0 || b.Shape[d] == 1); d-- {
		span *= b.Shape[d]
	}
	return offset%span+rows*n <= span
}

// Run returns n elements of the larger array from offset on: b's own if they
// are contiguous there, and otherwise a copy in buffer.
func Run[T Float](b *Broadcast, offset, n int, buffer *[]T) Array {
	if n == 0 {
		return b.Slice(0, 0)
	}
	if _, span := b.contiguous(); offset%span+n <= span {
		return b.Slice(b.Index(offset), n)
	}
	return CopyOfRun(b, offset, n, buffer)
}

// CopyOfRun is Run for a copy, after which a vector's worth can still be read.
func CopyOfRun[T Float](b *Broadcast, offset, n int, buffer *[]T) Array {
	size := b.kind.Size()
	out := Floats(Sized(buffer, n*size/KindOf[T]().Size()+MaxWidth))
	out.kind, out.len = b.kind, n
	dims, span := b.contiguous()
	outer := len(b.Shape) - dims
	for _, d := range b.Shape[:outer] {
		span *= d
	}
	gather(out.Bytes(), b.Bytes(), b.Shape[:outer], b.Strides, size, offset, span)
	return out
}

// gather fills dst from position from of a block of span elements, which is
// contiguous in src once the dimensions in shape are indexed.
func gather(dst, src []byte, shape, strides []int, size, from, span int) {
	if len(shape) == 0 {
		copy(dst, src[from*size:])
		return
	}
	span /= shape[0]
	i, from := from/span, from%span
	for len(dst) > 0 {
		n := min(len(dst), (span-from)*size)
		gather(dst[:n], src[i*strides[0]*size:], shape[1:], strides[1:], size, from, span)
		if strides[0] == 0 && from == 0 {
			Repeat(dst, n)
			return
		}
		dst, i, from = dst[n:], i+1, 0
	}
}

// Fill sets every element of s to v.
func Fill[T Float](s []T, v T) {
	const first = 16 // below this a loop is quicker than a copy
	for i := range s[:min(first, len(s))] {
		s[i] = v
	}
	Repeat(s, first)
}

// Repeat fills s with copies of its first n elements.
func Repeat[E Float | byte](s []E, n int) {
	for n < len(s) {
		n += copy(s[n:], s[:n])
	}
}
