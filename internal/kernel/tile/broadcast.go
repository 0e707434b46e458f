package tile

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// LoadSum is LoadMasked for x + y, where both are laid over the input.
func (p Packer[T]) LoadSum(x, y *array.Broadcast, fill T) View[T] {
	k, sum := movesOf[T](), View[T]{}
	if x.Kind() == array.KindOf[T]() {
		sum = p.staging()
		xs, ys := array.Elements[T](x.Array), array.Elements[T](y.Array)
		p.eachMatrix(sum.Stride, x, y, func(rows, n int, at [3]matrix) {
			first, second := View[T]{xs[at[1].offset:], at[1].stride}, View[T]{ys[at[2].offset:], at[2].stride}
			microkernel := k.add.withScalars
			switch {
			case at[1].repeats:
				first, second = second, first
			case !at[2].repeats:
				microkernel = k.add.withRows
			}
			p.args.y, p.args.yStride = array.Floats(second.Data).Bytes(), second.Stride
			p.move(microkernel, View[T]{sum.Data[at[0].offset:], at[0].stride}, first, rows, n)
		})
	} else { // each is widened to the size of the tile first
		sum = p.stage(x, false, 0)
		p.args.y = array.Floats(p.stage(y, false, 0).Data).Bytes()
		p.move(k.add.withRows, sum, sum, 1, p.Lanes*p.N)
	}
	if p.Input.Mask.Present() {
		p.fillWhereMasked(sum, fill)
	}
	return p.pack(sum)
}

// A matrix is where some rows lie in an array. Along a row the elements are
// consecutive, or else one element repeats.
type matrix struct {
	offset, stride int
	repeats        bool
}

// An axis is some steps through the staged tile and through two arrays.
type axis struct {
	n       int
	strides [3]int
}

// eachMatrix covers the tile with matrices of n columns. It tells visit where each
// lies in a staged tile of the given stride, in x, and in y.
func (t *Tile) eachMatrix(stride int, x, y *array.Broadcast, visit func(rows, n int, at [3]matrix)) {
	p := t.Plan
	outers, inner, rowStride := t.outers(t.Lanes), p.Inner, p.Inner
	if p.Geometry == Columns {
		outers, inner, rowStride = 1, t.Lanes, stride
	}
	// along returns up to n steps from an element of the input, for as long as x and y keep their strides.
	along := func(first, step, n, stagedStride int) axis {
		if n == 1 {
			return axis{n: 1}
		}
		xStride, xSteps := x.Stride(first, step)
		yStride, ySteps := y.Stride(first, step)
		return axis{min(n, xSteps, ySteps), [3]int{stagedStride, xStride, yStride}}
	}
	var box [3]axis
	for o := 0; o < outers && t.N > 0; o += box[0].n {
		box[0] = along(t.Offset+o*p.N*p.Inner, p.N*p.Inner, outers-o, stride)
		for j := 0; j < t.N; j += box[1].n {
			box[1] = along(t.Offset+j*p.Inner, p.Inner, t.N-j, rowStride)
			for i := 0; i < inner; i += box[2].n {
				box[2] = along(t.Offset+i, 1, inner-i, 1)
				first := t.Offset + (o*p.N+j)*p.Inner + i
				visitBox(box, [3]int{o*stride + j*rowStride + i, x.Index(first), y.Index(first)}, visit)
			}
		}
	}
}

// visitBox joins the axes that it can, and takes the last two as a matrix.
func visitBox(box [3]axis, offsets [3]int, visit func(rows, n int, at [3]matrix)) {
	columns := axis{1, [3]int{1, 1, 1}}
	joined, last := [3]axis{{n: 1}, {n: 1}, columns}, 2
	for i := 2; i >= 0; i-- {
		a, b := box[i], &joined[last]
		switch {
		case a.n == 1:
		case b.n == 1 && a.strides[0] == 1:
			*b = a
		case a.strides == [3]int{b.n * b.strides[0], b.n * b.strides[1], b.n * b.strides[2]}:
			b.n *= a.n
		default:
			last--
			joined[last] = a
		}
	}
	for range joined[0].n {
		var at [3]matrix
		for k := range at {
			at[k] = matrix{offsets[k], joined[1].strides[k], joined[2].strides[k] == 0}
			offsets[k] += joined[0].strides[k]
		}
		visit(joined[1].n, joined[2].n, at)
	}
}
