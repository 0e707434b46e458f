package tile

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// A mover takes a tile between the caller's arrays and the views that passes
// work on. Where it can, a view is the caller's memory itself.
//
// A view is plain if its runs follow one another as in the caller's arrays, and
// ready once it is packed, if the plan says so.
type mover[T Float] struct {
	pass.Frame[T] // first, which aligns it for the widest vectors
	Place
	plan  *plan
	strip pass.Strip

	// Scratch memory grows to the largest tile seen, which the plan bounds.
	buffers  [][]T
	used     int
	gathered []T // a run of a Broadcast; T aligns it for any Kind
}

func (m *mover[T]) moveTo(group, block int) {
	m.plan.locate(&m.Place, group, block)
	m.used = 0
	m.Resize(m.Slots(), m.N)
}

// Slots returns the lanes that passes work on, spare ones included.
func (m *mover[T]) Slots() int {
	if m.plan.geometry == packed {
		return m.pitch * m.plan.Inner
	}
	return m.Lanes
}

// InOrder tells whether SlotOf is the identity.
func (m *mover[T]) InOrder() bool { return m.plan.geometry != packed || m.plan.Inner == 1 }

// SlotOf returns the place in the slots of the tile's kth lane.
func (m *mover[T]) SlotOf(k int) int {
	if m.InOrder() {
		return k
	}
	inner := uint32(m.plan.Inner)
	return int(uint32(k)%inner)*m.pitch + int(uint32(k)/inner)
}

// take returns scratch memory that lasts until the next tile.
func (m *mover[T]) take(size, stride int) pass.View[T] {
	if m.used == len(m.buffers) {
		m.buffers = append(m.buffers, nil)
	}
	m.used++
	return pass.View[T]{Data: array.Sized(&m.buffers[m.used-1], size), Stride: stride}
}

// plainBuffer returns a plain view of scratch memory.
func (m *mover[T]) plainBuffer() pass.View[T] {
	if m.plan.geometry == columns {
		return m.take(m.N*m.Lanes, m.Lanes)
	}
	return m.take(m.length, m.N*m.plan.Inner)
}

// Buffer returns scratch memory for passes to work on.
func (m *mover[T]) Buffer() pass.View[T] {
	if m.plan.geometry != packed {
		return m.plainBuffer()
	}
	return m.take(array.RoundUp(m.N*m.plan.Inner, m.plan.width)*m.pitch, m.pitch*m.plan.Inner)
}

// Steps returns the distances in a view between lanes, and along one.
func (m *mover[T]) Steps(v pass.View[T]) (across, along int) {
	if m.plan.geometry == rows {
		return v.Stride, 1
	}
	return 1, v.Stride
}

// Element returns element j of the tile's lane at slot s of v.
func (m *mover[T]) Element(v pass.View[T], s, j int) *T {
	across, along := m.Steps(v)
	return &v.Data[s*across+j*along]
}

// within returns the tile at an offset in a, whose elements are T.
func (m *mover[T]) within(a array.Array, offset int) pass.View[T] {
	stride := m.plan.N * m.plan.Inner
	if m.plan.geometry == columns {
		stride = m.plan.Inner
	}
	return pass.View[T]{Data: array.Elements[T](a)[offset:], Stride: stride}
}

// direct tells whether passes can work on a where it is.
func (m *mover[T]) direct(a array.Array) bool {
	return a.Kind() == array.KindOf[T]() && m.plan.geometry != packed
}

// run returns the rth run of a plain view, and its offset in the caller's arrays.
func (m *mover[T]) run(v pass.View[T], r int) (elements array.Array, offset int) {
	return array.Floats(v.Data[r*v.Stride:][:m.length]), m.offset + r*m.plan.Inner
}

// fetch returns the tile of a as a plain view, and whether that is scratch memory.
func (m *mover[T]) fetch(a array.Array) (v pass.View[T], scratch bool) {
	if a.Kind() == array.KindOf[T]() {
		return m.within(a, m.offset), false
	}
	v = m.plainBuffer()
	for r := range m.runs {
		dst, offset := m.run(v, r)
		m.strip.Convert(dst, a.Slice(offset, m.length))
	}
	return v, true
}

// fetchBroadcast returns the tile of b as a plain view of scratch memory.
func (m *mover[T]) fetchBroadcast(b *array.Broadcast) pass.View[T] {
	v := m.plainBuffer()
	for r := range m.runs {
		dst, offset := m.run(v, r)
		m.strip.Convert(dst, array.Run(b, offset, m.length, &m.gathered))
	}
	return v
}

// masked returns a plain view with fill where any mask is zero. It may change v
// if that is scratch.
func (m *mover[T]) masked(v pass.View[T], scratch bool, fill float64, masks ...*array.Broadcast) pass.View[T] {
	for _, mask := range masks {
		if !mask.Present() {
			continue
		}
		src := v
		if !scratch {
			v, scratch = m.plainBuffer(), true
		}
		for r := range m.runs {
			to, offset := m.run(v, r)
			from, _ := m.run(src, r)
			m.strip.Keep(to, from, array.Run(mask, offset, m.length, &m.gathered), fill)
		}
	}
	return v
}

// load returns the tile of a, ready, with fill where any mask is zero.
func (m *mover[T]) load(a array.Array, fill float64, masks ...*array.Broadcast) pass.View[T] {
	v, scratch := m.fetch(a)
	return m.ready(m.masked(v, scratch, fill, masks...))
}

// short tells whether a packed tile's rows fall short of whole squares.
func (m *mover[T]) short() bool { return m.Lanes < m.Slots() }

// squares returns scratch memory for a packed tile's rows and the spare ones.
func (m *mover[T]) squares() pass.View[T] { return m.take(m.Slots()*m.N, m.N*m.plan.Inner) }

func (m *mover[T]) ready(v pass.View[T]) pass.View[T] {
	if m.plan.geometry != packed {
		return v
	}
	if m.short() {
		spare := m.squares()
		copy(spare.Data, v.Data[:m.length])
		v = spare
	}
	buffer := m.Buffer()
	m.Pack(pass.View[T]{Data: buffer.Data, Stride: m.pitch}, v, m.pitch, v.Stride)
	return buffer
}

// store moves a ready view to the tile of a, unless it is there, with zero where any mask is.
func (m *mover[T]) store(a array.Array, v pass.View[T], masks ...*array.Broadcast) {
	var home pass.View[T]
	if a.Kind() == array.KindOf[T]() {
		home = m.within(a, m.offset)
	}
	if m.plan.geometry == packed {
		buffer := pass.View[T]{Data: v.Data, Stride: m.pitch}
		if v = home; v.Data == nil || m.short() {
			v = m.squares()
		}
		m.Unpack(v, buffer, m.pitch, v.Stride)
	}
	if m.masked(v, true, 0, masks...); unsafe.SliceData(v.Data) == unsafe.SliceData(home.Data) {
		return
	}
	for r := range m.runs {
		src, offset := m.run(v, r)
		m.strip.Convert(a.Slice(offset, m.length), src)
	}
}

// Store rounds a view into the tile of a.
func (m *mover[T]) Store(a array.Array, v pass.View[T]) { m.store(a, v) }

// LoadAlong returns a view in which every lane is values.
func (m *mover[T]) LoadAlong(values array.Array) pass.View[T] {
	lane := m.take(m.N, 0)
	if m.strip.Convert(array.Floats(lane.Data), values.Slice(m.First, m.N)); m.plan.geometry == rows {
		return lane
	}
	v := m.Buffer()
	for j, value := range lane.Data {
		row := v.Data[j*v.Stride:][:v.Stride]
		row[0] = value
		array.Repeat(row, 1)
	}
	return v
}

// LoadLanes sets a slot from a, which has an element for each lane.
func (m *mover[T]) LoadLanes(s *pass.Slot[T], a array.Array) {
	if m.InOrder() {
		m.strip.Convert(array.Floats(s[:m.Lanes]), a.Slice(m.Lane, m.Lanes))
		return
	}
	for k := range m.Lanes {
		s[m.SlotOf(k)] = T(a.At(m.Lane + k))
	}
}

// StoreLanes is the inverse of LoadLanes.
func (m *mover[T]) StoreLanes(a array.Array, s *pass.Slot[T]) {
	if m.InOrder() {
		m.strip.Convert(a.Slice(m.Lane, m.Lanes), array.Floats(s[:m.Lanes]))
		return
	}
	for k := range m.Lanes {
		a.Set(m.Lane+k, float64(s[m.SlotOf(k)]))
	}
}
