package array

// A Broadcast lays an Array over a larger one whose row-major shape is Shape:
// the element at index (i, j, …) is Array's i·Strides[0] + j·Strides[1] + ….
// A stride of zero repeats. Without a Shape, Array is the larger one itself.
type Broadcast struct {
	Array
	Shape, Strides []int
}

// Index returns the position in Array of position i of the larger array.
func (b *Broadcast) Index(i int) (at int) {
	if len(b.Shape) == 0 {
		return i
	}
	for d := len(b.Shape) - 1; d >= 0; d-- {
		at += i % b.Shape[d] * b.Strides[d]
		i /= b.Shape[d]
	}
	return at
}

// Stride tells how Index changes from position i of the larger array on, in steps
// of one along some axis, which are step positions apart. It returns the change for
// each step, and how many positions, counting the first, keep to that.
func (b *Broadcast) Stride(i, step int) (stride, positions int) {
	d, length := len(b.Shape)-1, 1
	for span := 1; span < step; d-- {
		span *= b.Shape[d]
	}
	for ; d >= 0 && (length == 1 || b.Shape[d] == 1 || b.Strides[d] == length*stride); d-- {
		if length == 1 {
			stride = b.Strides[d]
		}
		length *= b.Shape[d]
	}
	return stride, length - i/step%length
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

// Run returns n elements of the larger array from offset on, if they are contiguous in Array.
func (b *Broadcast) Run(offset, n int) (run Array, ok bool) {
	switch dims, span := b.contiguous(); {
	case n == 0:
		return b.Slice(0, 0), true
	case dims == len(b.Shape):
		return b.Slice(offset, n), true
	case offset%span+n <= span:
		return b.Slice(b.Index(offset), n), true
	}
	return Array{}, false
}

// CopyRun fills dst, of Array's Kind, with the elements of the larger array from offset on.
func (b *Broadcast) CopyRun(dst Array, offset int) {
	dims, span := b.contiguous()
	outer := len(b.Shape) - dims
	for _, d := range b.Shape[:outer] {
		span *= d
	}
	gather(dst.Bytes(), b.Bytes(), b.Shape[:outer], b.Strides, b.Kind().Size(), offset, span)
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
