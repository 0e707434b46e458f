// Package exact has the microkernels of the correctly rounded functions.
package exact

import (
	"fmt"
	"strings"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// Vec is a few vectors.
type Vec = simd.Vec

// Family is the microkernels.
var Family = &simd.Family{Package: "exact", Args: "frame", Table: "kernels", Kernels: kernels,
	Facts: func(t *simd.Target) []simd.Fact {
		return []simd.Fact{{Field: roundedLevel(t) + ".width", Value: fmt.Sprint(t.Width())}}
	}}

// roundedLevel names the level whose tiles are in t's format.
func roundedLevel(t *simd.Target) string { return simd.ByFormat(t.Format, "rough", "fine") }

func kernels(t *simd.Target) (all []simd.Kernel) {
	add := func(field string, write func(*simd.Program)) {
		all = append(all, simd.Kernel{Field: field, Write: write})
	}
	level := roundedLevel(t)
	add(level+".findMax", roundedFindMax)
	add(level+".foldMax", roundedFoldMax)
	add(level+".pack", roundedPack)
	add(level+".unpack", roundedUnpack)
	if t.Format == simd.Single {
		return all
	}
	add("widen", roundedWiden)
	add("center", roundedCenter)
	add("findPeak", roundedFindPeak)
	add("foldSums", roundedFoldSums)
	add("invert", roundedInvert)
	add("takeLog", roundedTakeLog)
	add("logSumExp", roundedLogSumExp)
	add("rough.storeTerms", roughStoreTerms)
	add("rough.sumTerms", roughSumTerms)
	add("rough.sumRest", roughSumRest)
	add("rough.normalize", roughNormalize)
	add("rough.softmax", roughSoftmax)
	add("rough.logSoftmax", roughLogSoftmax)
	add("fine.storeTerms", fineStoreTerms)
	add("fine.sumTerms", fineSumTerms)
	add("fine.sumRest", fineSumRest)
	add("fine.normalize", fineNormalize)
	add("fine.softmax", fineSoftmax)
	add("fine.logSoftmax", fineLogSoftmax)
	return all
}

// A roundedLoop runs over a tile's panels, and down each a few vectors at a time.
type roundedLoop struct {
	*simd.Program
	step    *loop.Step
	vectors int         // in this step
	offset  *simd.Value // the bytes before the panel's vector in an array that has one for each
	terms   *simd.Value
	parked  int // vectors, in this step
	doubts  Vec

	panelStart, panelEnd *simd.Block
	params               map[string]Vec
	cursors              []*roundedCursor
}

// A roundedCursor walks through a view.
type roundedCursor struct {
	view                     string
	panel, at, across, along *simd.Value
}

// eachPanel runs body for each panel.
func eachPanel(p *simd.Program, body func(*roundedLoop)) {
	l := &roundedLoop{Program: p, vectors: 1, params: map[string]Vec{}}
	loop.Loop{Name: "panel", Count: p.Int("panels"), Unit: 1, End: loop.RoundUp}.Run(p, func(s *loop.Step) {
		l.step, l.offset, l.panelStart, l.panelEnd = s, s.Offset(), p.Reserve(), new(simd.Block)
		body(l)
		p.Append(l.panelEnd)
		for _, c := range l.cursors {
			p.AddInt(c.panel, c.across)
		}
	})
	if l.doubts != nil {
		p.StoreAny(p.Field("doubt"), p.Nonzero(l.doubts))
	}
}

// steps runs body over the panel's vectors, most at a time while they last.
func (l *roundedLoop) steps(most int, body func()) {
	loop.Loop{Name: "steps", Count: l.Int("n"), Unit: 1, Steps: loop.Halving(most)}.Run(l.Program, func(s *loop.Step) {
		l.step, l.vectors, l.parked = s, s.Vectors, 0
		body()
	})
}

// inFlight picks the vectors in a step, by the registers that there are.
func (l *roundedLoop) inFlight(few, many int) int {
	if l.FewRegisters() {
		return few
	}
	return many
}

func (l *roundedLoop) slot(name string) simd.Address { return l.Field(name).Indexed(l.offset) }

func (l *roundedLoop) fetch(name string) Vec  { return l.Load(l.slot(name)) }
func (l *roundedLoop) put(name string, v Vec) { l.Store(l.slot(name), v) }

// given returns one of the frame's splats.
func (l *roundedLoop) given(name string) Vec { return l.Invariant(l.Field(name)) }

// shared returns v for use by all the step's vectors. One that is in memory is
// loaded once, as loads would otherwise bound the step.
func (l *roundedLoop) shared(v Vec) Vec {
	if l.vectors > 1 {
		return l.InRegister(v)
	}
	return v
}

// perPanel returns f's result, computed once before the panel's first step.
func (l *roundedLoop) perPanel(name string, f func() Vec) Vec {
	if l.params[name] == nil {
		l.Within(l.panelStart, func() { l.params[name] = f() })
	}
	return l.params[name]
}

// param returns the panel's vector of a slot that the kernel does not change.
func (l *roundedLoop) param(name string) Vec {
	if home := l.slot(name); l.FewRegisters() {
		return simd.InMemory(home)
	}
	return l.perPanel(name, func() Vec { return l.fetch(name) })
}

// running returns a variable that starts from the vector at a, and ends there.
func (l *roundedLoop) running(a simd.Address) Vec {
	return l.perPanel(fmt.Sprint("running", a.Offset), func() Vec {
		v := l.Variable(l.Load(a))
		l.Within(l.panelEnd, func() { l.Store(a, v) })
		return v
	})
}

// park frees v's registers, if they are scarce, until it is next used.
func (l *roundedLoop) park(v Vec) (parked Vec) {
	if !l.FewRegisters() {
		return v
	}
	for i := range v {
		home := l.Field("parked").Plus(l.parked * l.Bytes)
		l.parked++
		l.Store(home, v.At(i))
		parked = append(parked, simd.InMemory(home)...)
	}
	return parked
}

// doubt sets the frame's doubt if any element of v is nonzero or NaN.
func (l *roundedLoop) doubt(v Vec) {
	if l.doubts == nil {
		l.Within(l.Entry, func() { l.doubts = l.Variable(l.Constant(0)) })
	}
	for i := range v {
		l.Assign(l.doubts, l.Or(l.doubts, v.At(i)))
	}
}

// cursorOf returns the cursor of a view such as "rough.x".
func (l *roundedLoop) cursorOf(view string) *roundedCursor {
	for _, c := range l.cursors {
		if c.view == view {
			return c
		}
	}
	c := &roundedCursor{view: view}
	l.cursors = append(l.cursors, c)
	l.Within(l.Entry, func() {
		c.panel = l.Int(view + ".data")
		c.across, c.along = l.Int(view+".across"), l.Int(view+".along")
		l.ShiftInt(c.across, simd.Log2(l.SizeOf(elementOf(view))))
		l.ShiftInt(c.along, simd.Log2(l.SizeOf(elementOf(view))))
	})
	l.Within(l.panelStart, func() { c.at = l.CopyInt(c.panel) })
	return c
}

func elementOf(view string) simd.Element {
	if strings.HasPrefix(view, "fine.") {
		return simd.Native
	}
	return simd.Float32
}

// read loads the step's vectors of a view, and widens them if they are narrow.
func (l *roundedLoop) read(view string) (v Vec) {
	c := l.cursorOf(view)
	l.step.Walk(c.at, c.along, func(_ int, a simd.Address) { v = append(v, l.LoadAs(elementOf(view), a)...) })
	return v
}

// write is the inverse of read.
func (l *roundedLoop) write(view string, v Vec) {
	c := l.cursorOf(view)
	l.step.Some(0, len(v)).Walk(c.at, c.along, func(i int, a simd.Address) { l.StoreAs(elementOf(view), a, v.At(i)) })
}

// nextTerms calls f with the address of each of the next count vectors of terms.
func (l *roundedLoop) nextTerms(count int, f func(i int, a simd.Address)) {
	if l.terms == nil {
		l.Within(l.Entry, func() { l.terms = l.Int("terms") })
	}
	for i := range count {
		f(i, simd.Address{Base: l.terms, Offset: i * l.Bytes})
	}
	l.Advance(l.terms, count*l.Bytes)
}

// singly calls f for each of the step's vectors in turn, which needs fewer
// registers than interleaving them.
func (l *roundedLoop) singly(f func(one func(Vec) Vec)) {
	for i := range l.vectors {
		f(func(v Vec) Vec { return v.At(i) })
	}
}

// nan has no bits in its payload, which the exponential would shift into a number's exponent.
func (l *roundedLoop) nan() Vec { return l.Bits(0x7ff8 << 48) }

// binade returns the largest power of two up to |v|.
func (l *roundedLoop) binade(v Vec) Vec { return l.And(v, l.Bits(0x7ff<<52)) }
