package tile

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// On its way in, a tile is first staged, if it must be: converted, masked and
// padded, but still in the order of the array. Then it is packed, if its Geometry
// is Transposed or Gathered. The way out is the reverse.

// PaddedLanes returns the columns in a view of scratch memory, if lanes are columns.
func (t *Tile) PaddedLanes() int {
	switch p := t.Plan; {
	case p.copied():
		return array.RoundUp(t.paddedOuters()*p.Inner, p.sizes.Width)
	case p.sizes.Pad:
		return array.RoundUp(t.Lanes, p.sizes.Width)
	}
	return t.Lanes
}

func (t *Tile) paddedOuters() int { return array.RoundUp(t.outers(t.Lanes), t.Plan.outerMultiple) }

// staging returns scratch memory for the tile in the order of the array.
func (p Packer[T]) staging() View[T] {
	switch plan := p.Plan; {
	case plan.copied():
		return p.take(p.paddedOuters()*p.N*plan.Inner+array.MaxWidth, p.N*plan.Inner)
	case plan.Geometry == Columns:
		return p.take(p.N*p.PaddedLanes(), p.PaddedLanes())
	case plan.sizes.Pad:
		stride := array.RoundUp(p.N, plan.sizes.Width)
		return p.take(p.Lanes*stride, stride)
	}
	return p.take(p.Lanes*p.N, p.N)
}

// packsInPlace tells whether a can take the place of the staged tile. If spare is
// set, packing may go up to a vector past the tile's end.
func (p Packer[T]) packsInPlace(a array.Array, spare bool) bool {
	plan := p.Plan
	overruns := plan.Geometry == Gathered || p.N*array.KindOf[T]().Size() < minTransposedBytes
	return a.Kind() == array.KindOf[T]() && plan.copied() && !plan.hasShortSegments() &&
		p.paddedOuters() == p.outers(p.Lanes) && (!overruns || spare)
}

func (p Packer[T]) load(b *array.Broadcast, masked bool, fill T) View[T] {
	spare := p.Offset+p.Lanes*p.N+array.MaxWidth <= b.Len()
	if !masked && b.Contiguous() && (p.InPlace(b.Array) || p.packsInPlace(b.Array, spare)) {
		return p.pack(p.ViewAt(b.Array, p.Offset))
	}
	return p.pack(p.stage(b, masked, fill))
}

func (p Packer[T]) stage(b *array.Broadcast, masked bool, fill T) View[T] {
	v, filled, pad := p.staging(), 0, p.Plan.sizes.Pad
	mark := p.Scratch.Mark()
	p.eachRun(v.Stride, func(at, offset, n int) {
		if pad {
			array.Fill(v.Data[filled:at], fill)
			filled = at + n
		}
		dst := array.Floats(v.Data[at:][:n])
		x, contiguous := b.Run(offset, n)
		switch {
		case !contiguous && b.Kind() == dst.Kind():
			b.CopyRun(dst, offset)
			x = dst
		case !masked || b.Kind() != dst.Kind():
			p.Convert(dst, p.Slice(b, offset, n))
			x = dst
		}
		if masked {
			p.fillMasked(dst, x, p.Slice(&p.Input.Mask, offset, n), float64(fill))
		}
		p.Scratch.FreeTo(mark)
	})
	if pad {
		array.Fill(v.Data[filled:], fill)
	}
	return v
}

// fillWhereMasked changes the elements of a staged tile that are masked.
func (p Packer[T]) fillWhereMasked(v View[T], fill T) {
	mark := p.Scratch.Mark()
	p.eachRun(v.Stride, func(at, offset, n int) {
		run := array.Floats(v.Data[at:][:n])
		p.fillMasked(run, run, p.Slice(&p.Input.Mask, offset, n), float64(fill))
		p.Scratch.FreeTo(mark)
	})
}

func (p Packer[T]) pack(staged View[T]) View[T] {
	if !p.Plan.copied() {
		return staged
	}
	packed, k := p.Buffer(), movesOf[T]()
	if p.Plan.Geometry == Transposed {
		p.move(k.transposeRows, packed, staged, p.paddedOuters(), p.N)
	} else {
		p.move(k.transposePieces, packed, staged, p.paddedOuters(), p.N)
	}
	return packed
}

func (p Packer[T]) store(a array.Array, v View[T], masked bool) {
	if packed := v; p.Plan.copied() {
		if p.packsInPlace(a, false) {
			v = p.ViewAt(a, p.Offset)
		} else {
			v = p.staging()
		}
		p.unpack(v, packed)
	}
	if masked {
		p.fillWhereMasked(v, 0)
	}
	p.unstage(a, v)
}

func (p Packer[T]) unpack(staged, packed View[T]) {
	if k := movesOf[T](); p.Plan.Geometry == Transposed {
		p.move(k.transposeColumns, staged, packed, p.paddedOuters(), p.N)
	} else {
		p.move(k.transposePieces, staged, packed, p.N, p.outers(p.Lanes))
	}
}

// unstage rounds a staged tile into a, unless it lies there already.
func (p Packer[T]) unstage(a array.Array, v View[T]) {
	if a.Kind() != array.KindOf[T]() || unsafe.SliceData(v.Data) != unsafe.SliceData(p.ViewAt(a, p.Offset).Data) {
		p.eachRun(v.Stride, func(at, offset, n int) { p.Convert(a.Slice(offset, n), array.Floats(v.Data[at:][:n])) })
	}
}

// move runs a microkernel from one matrix to another.
func (p Packer[T]) move(microkernel func(*args), dst, x View[T], rows, n int) {
	a := &p.args
	a.dst, a.dstStride, a.x, a.xStride = array.Floats(dst.Data).Bytes(), dst.Stride, array.Floats(x.Data).Bytes(), x.Stride
	a.rows, a.n, a.piece = rows, n, p.Plan.Inner
	microkernel(a)
}
