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
// ready once it is packed or gathered, if the plan says so.
type mover[T Float] struct {
	pass.Frame[T] // first, which aligns it for the widest vectors
	Place
	plan  *plan
	strip pass.Strip

	// Scratch memory grows to the largest tile seen, which the plan bounds.
	buffers [][]T
	used    int
	runCopy []T // a run of a Broadcast; T aligns it for any Kind
}

func (m *mover[T]) moveTo(group, block int) {
	m.plan.locate(&m.Place, group, block)
	m.used = 0
	m.Resize(m.Lanes, m.N, m.plan.folds)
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
	if !m.plan.rearranged() {
		return m.plainBuffer()
	}
	return m.take(max(m.N+1, 4)*m.pitch(), m.pitch()) // with room to be overrun
}

// pitch returns the lanes, rounded up to whole vectors.
func (m *mover[T]) pitch() int { return array.RoundUp(m.Lanes, m.plan.width) }

// Steps returns the distances in a view between lanes, and along one.
func (m *mover[T]) Steps(v pass.View[T]) (across, along int) {
	if m.plan.geometry == rows {
		return v.Stride, 1
	}
	return 1, v.Stride
}

// Element returns element j of the tile's kth lane in v.
func (m *mover[T]) Element(v pass.View[T], k, j int) *T {
	across, along := m.Steps(v)
	return &v.Data[k*across+j*along]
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
	return a.Kind() == array.KindOf[T]() && !m.plan.rearranged()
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

// fetchBroadcast is fetch for a Broadcast.
func (m *mover[T]) fetchBroadcast(b *array.Broadcast) (v pass.View[T], scratch bool) {
	if b.Len() == m.plan.Size() && b.Contiguous() {
		return m.fetch(b.Array)
	}
	v = m.plainBuffer()
	for r := range m.runs {
		dst, offset := m.run(v, r)
		m.strip.Convert(dst, array.Run(b, offset, m.length, &m.runCopy))
	}
	return v, true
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
			m.strip.Keep(to, from, array.Run(mask, offset, m.length, &m.runCopy), fill)
		}
	}
	return v
}

// load returns the tile of a, ready, with fill where any mask is zero.
func (m *mover[T]) load(a array.Array, fill float64, masks ...*array.Broadcast) pass.View[T] {
	v, scratch := m.fetch(a)
	return m.ready(m.masked(v, scratch, fill, masks...))
}

// overruns tells whether rearranging the tile where it lies would go past its end.
func (m *mover[T]) overruns() bool {
	return m.plan.geometry == gathered || m.Lanes < m.pitch() || m.N*array.KindOf[T]().Size() < 16
}

// roomy returns a plain view of scratch memory that rearranging does not overrun.
func (m *mover[T]) roomy() pass.View[T] {
	return m.take(m.pitch()*m.N+array.MaxWidth, m.N*m.plan.Inner)
}

func (m *mover[T]) ready(v pass.View[T]) pass.View[T] {
	if !m.plan.rearranged() {
		return v
	}
	if m.overruns() && len(v.Data) < m.pitch()*m.N+array.MaxWidth {
		spare := m.roomy()
		clear(spare.Data[copy(spare.Data, v.Data[:m.length]):])
		v = spare
	}
	buffer := m.Buffer()
	if inner := m.plan.Inner; inner == 1 {
		m.Pack(buffer, v, m.pitch(), m.N)
	} else {
		m.Interleave(buffer, v, m.Lanes/inner, m.N, inner)
	}
	m.Resize(m.Lanes, m.N, 0)
	return buffer
}

// store moves a ready view to the tile of a, unless it is there, with zero where any mask is.
func (m *mover[T]) store(a array.Array, v pass.View[T], masks ...*array.Broadcast) {
	var home pass.View[T]
	if a.Kind() == array.KindOf[T]() {
		home = m.within(a, m.offset)
	}
	if buffer := v; m.plan.rearranged() {
		if v = home; v.Data == nil || m.overruns() {
			v = m.roomy()
		}
		if inner := m.plan.Inner; inner == 1 {
			m.Unpack(v, buffer, m.pitch(), m.N)
		} else {
			m.Interleave(v, buffer, m.N, m.Lanes/inner, inner)
		}
		m.Resize(m.Lanes, m.N, 0)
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

// Uniform returns a view whose every element is v.
func (m *mover[T]) Uniform(v T) pass.View[T] {
	row := m.take(max(m.N, pass.MaxLanes), 0)
	array.Fill(row.Data, v)
	return row
}

// LoadAlong returns a view in which every lane is values, or is all their one element.
func (m *mover[T]) LoadAlong(values array.Array) pass.View[T] {
	if values.Len() == 1 {
		return m.Uniform(T(values.At(0)))
	}
	lane := m.take(m.N, 0)
	if m.strip.Convert(array.Floats(lane.Data), values.Slice(m.First, m.N)); m.plan.geometry == rows {
		return lane
	}
	v := m.Buffer()
	for j, value := range lane.Data {
		array.Fill(v.Data[j*v.Stride:][:m.Lanes], value)
	}
	return v
}

// LoadLanes sets a slot from a, which has an element for each lane or one for all.
func (m *mover[T]) LoadLanes(s *pass.Slot[T], a array.Array) {
	if a.Len() == 1 {
		m.Fill(s, T(a.At(0)))
	} else {
		m.strip.Convert(array.Floats(s[:m.Lanes]), a.Slice(m.Lane, m.Lanes))
	}
}

// StoreLanes rounds a slot into a, which has an element for each lane or is absent.
func (m *mover[T]) StoreLanes(a array.Array, s *pass.Slot[T]) {
	if a.Present() {
		m.strip.Convert(a.Slice(m.Lane, m.Lanes), array.Floats(s[:m.Lanes]))
	}
}
