package tile

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A Packer moves a tile between the caller's arrays and the views of type T that
// microkernels work on. Where it can, a view is the caller's memory itself.
//
// A step writes only to a Buffer, a Copy or an Output. The other views may be
// shared with later steps, through Once.
type Packer[T Float] struct{ *Tile }

// Once returns the view that has the given name and is derived from the array of,
// which may be absent. It calls build unless an earlier step has built the view
// for this tile, and no other block has come in between.
func (p Packer[T]) Once(name string, of array.Array, build func() View[T]) View[T] {
	for i := range p.views {
		if v := &p.views[i]; v.of == of && v.name == name && v.data.Kind() == array.KindOf[T]() {
			return View[T]{array.Elements[T](v.data), v.stride}
		}
	}
	v := build()
	p.views = append(p.views, savedView{})
	saved := &p.views[len(p.views)-1] // set in place, which is several times faster than copying one in
	saved.name, saved.of, saved.data, saved.stride = name, of, array.Floats(v.Data), v.Stride
	return v
}

// Load returns the tile of a, Once.
func (p Packer[T]) Load(a array.Array) View[T] {
	if p.InPlace(a) {
		return p.ViewAt(a, p.Offset)
	}
	return p.Once("Load", a, func() View[T] { return p.load(&array.Broadcast{Array: a}, false, 0) })
}

// LoadMasked returns the tile of a, with fill where the input is masked and in any padding.
func (p Packer[T]) LoadMasked(a array.Array, fill T) View[T] {
	return p.load(&array.Broadcast{Array: a}, p.Input.Mask.Present(), fill)
}

// LoadBroadcast is LoadMasked for an array that is laid over the input, with a fill of zero.
func (p Packer[T]) LoadBroadcast(b *array.Broadcast) View[T] {
	masked := p.Input.Mask.Present()
	if p.Plan.Geometry != Rows || masked || p.Lanes == 1 || !b.Repeats(p.Offset, p.Lanes, p.N) {
		return p.load(b, masked, 0)
	}
	row := p.take(p.N, 0)
	p.Convert(array.Floats(row.Data), p.Slice(b, p.Offset, p.N))
	return row
}

// Copy returns the tile of a in a new Buffer. It has fill in any padding and, if
// masked is set, where the input is masked.
func (p Packer[T]) Copy(a array.Array, masked bool, fill T) View[T] {
	b := &array.Broadcast{Array: a}
	if masked = masked && p.Input.Mask.Present(); p.Plan.copied() {
		return p.load(b, masked, fill)
	}
	return p.stage(b, masked, fill)
}

// Unmasked returns a view that is 0 where the input is masked, and 1 elsewhere.
func (p Packer[T]) Unmasked() View[T] {
	return p.Once("Unmasked", array.Array{}, func() View[T] {
		if !p.Input.Mask.Present() {
			return p.Uniform(1)
		}
		v := p.staging()
		array.Fill(v.Data, 1)
		p.fillWhereMasked(v, 0)
		return p.pack(v)
	})
}

// Uniform returns a view whose every element is v.
func (p Packer[T]) Uniform(v T) View[T] {
	row := p.take(max(p.N, MaxLanes), 0)
	array.Fill(row.Data, v)
	return row
}

// LoadAlong returns a view in which every lane is values, or is all their one element.
func (p Packer[T]) LoadAlong(values array.Array) View[T] {
	if values.Len() == 1 {
		return p.Uniform(T(values.At(0)))
	}
	lane := p.take(p.N, 0)
	if p.Convert(array.Floats(lane.Data), values.Slice(p.First, p.N)); p.Plan.Geometry == Rows {
		return lane
	}
	v := p.Buffer()
	for j, value := range lane.Data {
		array.Fill(v.Data[j*v.Stride:][:p.Lanes], value)
	}
	return v
}

// Buffer returns scratch memory for a view.
func (p Packer[T]) Buffer() View[T] {
	if !p.Plan.copied() {
		return p.staging()
	}
	// Transposition moves at least four rows, and gathering overruns by a vector.
	stride := p.PaddedLanes()
	return p.take(max(p.N, 4)*stride+array.MaxWidth, stride)
}

// Output returns where microkernels should write the tile of a, for Store to
// finish. It is the same view each time.
func (p Packer[T]) Output(a array.Array) View[T] {
	if p.InPlace(a) {
		return p.ViewAt(a, p.Offset)
	}
	return p.Once("Output", a, p.Buffer)
}

// Store rounds a view into the tile of a, unless it is there already.
func (p Packer[T]) Store(a array.Array, v View[T]) { p.store(a, v, false) }

// StoreMasked is Store with zero where the input is masked. It may change v so.
func (p Packer[T]) StoreMasked(a array.Array, v View[T]) { p.store(a, v, p.Input.Mask.Present()) }

// InPlace tells whether microkernels can work on the tile of a where it lies.
func (p Packer[T]) InPlace(a array.Array) bool {
	plan := p.Plan
	return a.Kind() == array.KindOf[T]() && !plan.copied() && (!plan.sizes.Pad || plan.Geometry == Rows && p.N%plan.sizes.Width == 0)
}

// ViewAt returns a tile of a, whose elements are T, as it lies at an offset.
func (p Packer[T]) ViewAt(a array.Array, offset int) View[T] {
	stride := p.Plan.N * p.Plan.Inner
	if p.Plan.Geometry == Columns {
		stride = p.Plan.Inner
	}
	return View[T]{array.Elements[T](a)[offset:], stride}
}

// Lane returns the tile's kth lane in v.
func (p Packer[T]) Lane(v View[T], k int) Lane[T] { return LaneOf(v, k, p.Plan.Geometry != Rows) }

// Steps returns the distances in a view between lanes, and along one.
func (p Packer[T]) Steps(v View[T]) (across, along int) {
	if p.Plan.Geometry == Rows {
		return v.Stride, 1
	}
	return 1, v.Stride
}

// Fill gives every lane the same number.
func (p Packer[T]) Fill(dst *PerLane[T], v T) { array.Fill(dst[:p.Lanes], v) }

// LoadLanes sets dst from a, which has an element for each lane of the input or one for all.
func (p Packer[T]) LoadLanes(dst *PerLane[T], a array.Array) {
	if a.Len() == 1 {
		p.Fill(dst, T(a.At(0)))
	} else {
		p.Convert(array.Floats(dst[:p.Lanes]), a.Slice(p.FirstLane, p.Lanes))
	}
}

// StoreLanes rounds numbers into a, which has an element for each lane of the input or is absent.
func (p Packer[T]) StoreLanes(a array.Array, numbers *PerLane[T]) {
	if a.Present() {
		p.Convert(a.Slice(p.FirstLane, p.Lanes), array.Floats(numbers[:p.Lanes]))
	}
}

func (p Packer[T]) take(size, stride int) View[T] {
	return View[T]{scratch.Take[T](&p.Scratch, size), stride}
}
