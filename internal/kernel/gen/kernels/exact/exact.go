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
var Family = &simd.Family{Package: "exact", Args: "args", Table: "kernels", Kernels: kernels,
	Facts: func(t *simd.Target) []simd.Fact {
		return []simd.Fact{{Field: levelOf(t) + ".width", Value: fmt.Sprint(t.Width())}}
	}}

// levelOf names the level whose tiles are in t's format.
func levelOf(t *simd.Target) string { return simd.ByFormat(t.Format, "rough", "fine") }

func kernels(t *simd.Target) (all []simd.Kernel) {
	add := func(field string, write func(*simd.Program)) {
		all = append(all, simd.Kernel{Field: field, Write: write})
	}
	level := levelOf(t)
	add(level+".findMax", findMax)
	add(level+".foldMax", foldMax)
	if t.Format == simd.Single {
		return all
	}
	add("widen", widen)
	add("center", center)
	add("findPeak", findPeak)
	add("foldSums", foldSums)
	add("invert", invert)
	add("takeLog", takeLog)
	add("logSumExp", logSumExp)
	add("rough.storeExp", roughStoreExp)
	add("rough.sumExp", roughSumExp)
	add("rough.sumRest", roughSumRest)
	add("rough.normalize", roughNormalize)
	add("rough.softmax", roughSoftmax)
	add("rough.logSoftmax", roughLogSoftmax)
	add("fine.storeExp", fineStoreExp)
	add("fine.sumExp", fineSumExp)
	add("fine.sumRest", fineSumRest)
	add("fine.normalize", fineNormalize)
	add("fine.softmax", fineSoftmax)
	add("fine.logSoftmax", fineLogSoftmax)
	return all
}

// A panel runs over a tile's panels, and down each a few vectors at a time.
type panel struct {
	*simd.Program
	step    *loop.Step
	vectors int         // in this step
	offset  *simd.Value // the bytes before the panel's vector in an array that has one for each
	exps    *simd.Value
	spilled int // vectors, in this step
	doubts  Vec

	panelStart, panelEnd *simd.Block
	params               map[string]Vec
	cursors              []*cursor
}

// A cursor walks through a view.
type cursor struct {
	view                     string
	panel, at, across, along *simd.Value
}

// eachPanel runs body for each panel.
func eachPanel(p *simd.Program, body func(*panel)) {
	l := &panel{Program: p, vectors: 1, params: map[string]Vec{}}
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
func (l *panel) steps(most int, body func()) {
	loop.Loop{Name: "steps", Count: l.Int("n"), Unit: 1, Steps: loop.Halving(most)}.Run(l.Program, func(s *loop.Step) {
		l.step, l.vectors, l.spilled = s, s.Vectors, 0
		body()
	})
}

// inFlight picks the vectors in a step, by the registers that there are.
func (l *panel) inFlight(few, many int) int {
	if l.FewRegisters() {
		return few
	}
	return many
}

func (l *panel) perPanelField(name string) simd.Address { return l.Field(name).Indexed(l.offset) }

func (l *panel) fetch(name string) Vec  { return l.Load(l.perPanelField(name)) }
func (l *panel) put(name string, v Vec) { l.Store(l.perPanelField(name), v) }

// setting returns one of the constant vectors in the arguments.
func (l *panel) setting(name string) Vec { return l.Invariant(l.Field(name)) }

// shared returns v for use by all the step's vectors. One that is in memory is
// loaded once, as loads would otherwise bound the step.
func (l *panel) shared(v Vec) Vec {
	if l.vectors > 1 {
		return l.InRegister(v)
	}
	return v
}

// perPanel returns f's result, computed once before the panel's first step.
func (l *panel) perPanel(name string, f func() Vec) Vec {
	if l.params[name] == nil {
		l.Within(l.panelStart, func() { l.params[name] = f() })
	}
	return l.params[name]
}

// param returns the panel's vector of an array that the kernel does not change.
func (l *panel) param(name string) Vec {
	if home := l.perPanelField(name); l.FewRegisters() {
		return simd.InMemory(home)
	}
	return l.perPanel(name, func() Vec { return l.fetch(name) })
}

// running returns a variable that starts from the vector at a, and ends there.
func (l *panel) running(a simd.Address) Vec {
	return l.perPanel(fmt.Sprint("running", a.Offset), func() Vec {
		v := l.Variable(l.Load(a))
		l.Within(l.panelEnd, func() { l.Store(a, v) })
		return v
	})
}

// spill frees v's registers, if they are scarce, until it is next used.
func (l *panel) spill(v Vec) (spilled Vec) {
	if !l.FewRegisters() {
		return v
	}
	for i := range v {
		home := l.Field("spilled").Plus(l.spilled * l.Bytes)
		l.spilled++
		l.Store(home, v.At(i))
		spilled = append(spilled, simd.InMemory(home)...)
	}
	return spilled
}

// doubt sets doubt in the arguments if any element of v is nonzero or NaN.
func (l *panel) doubt(v Vec) {
	if l.doubts == nil {
		l.Within(l.Entry, func() { l.doubts = l.Variable(l.Constant(0)) })
	}
	for i := range v {
		l.Assign(l.doubts, l.Or(l.doubts, v.At(i)))
	}
}

// cursorOf returns the cursor of a view such as "rough.x".
func (l *panel) cursorOf(view string) *cursor {
	for _, c := range l.cursors {
		if c.view == view {
			return c
		}
	}
	c := &cursor{view: view}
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
func (l *panel) read(view string) (v Vec) {
	c := l.cursorOf(view)
	l.step.Walk(c.at, c.along, func(_ int, a simd.Address) { v = append(v, l.LoadAs(elementOf(view), a)...) })
	return v
}

// write is the inverse of read.
func (l *panel) write(view string, v Vec) {
	c := l.cursorOf(view)
	l.step.Some(0, len(v)).Walk(c.at, c.along, func(i int, a simd.Address) { l.StoreAs(elementOf(view), a, v.At(i)) })
}

// nextExps calls f with the address of each of the next count vectors of exponentials.
func (l *panel) nextExps(count int, f func(i int, a simd.Address)) {
	if l.exps == nil {
		l.Within(l.Entry, func() { l.exps = l.Int("exps") })
	}
	for i := range count {
		f(i, simd.Address{Base: l.exps, Offset: i * l.Bytes})
	}
	l.Advance(l.exps, count*l.Bytes)
}

// singly calls f for each of the step's vectors in turn, which needs fewer
// registers than interleaving them.
func (l *panel) singly(f func(one func(Vec) Vec)) {
	for i := range l.vectors {
		f(func(v Vec) Vec { return v.At(i) })
	}
}

// nan has no bits in its payload, which the exponential would shift into a number's exponent.
func (l *panel) nan() Vec { return l.Bits(0x7ff8 << 48) }

// binade returns the largest power of two up to |v|.
func (l *panel) binade(v Vec) Vec { return l.And(v, l.Bits(0x7ff<<52)) }
