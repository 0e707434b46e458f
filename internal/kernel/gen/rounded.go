package main

import (
	"fmt"
	"math"
	"strings"
)

// The kernels of package rounded. Each equals the function of its name in that
// package's portable_*.go, which says what it is for.
var roundedLibrary = &library{name: "rounded", dir: "exact", frame: "frame", table: "kernels", kernels: roundedKernels,
	facts: func(t *target) []fact { return []fact{{roundedLevel(t) + ".width", fmt.Sprint(t.width())}} }}

// roundedLevel names the level whose tiles are in t's format.
func roundedLevel(t *target) string {
	if t.size == 4 {
		return "rough"
	}
	return "fine"
}

func roundedKernels(t *target) []kernel {
	level := roundedLevel(t)
	all := []kernel{
		{level + ".findMax", roundedFindMax}, {level + ".foldMax", roundedFoldMax},
		{level + ".pack", roundedPack}, {level + ".unpack", roundedUnpack},
	}
	if t.size == 4 {
		return all
	}
	return append(all, []kernel{
		{"widen", roundedWiden}, {"center", roundedCenter}, {"findPeak", roundedFindPeak}, {"foldSums", roundedFoldSums},
		{"invert", roundedInvert}, {"takeLog", roundedTakeLog}, {"logSumExp", roundedLogSumExp},
		{"rough.storeTerms", roughStoreTerms}, {"rough.sumTerms", roughSumTerms}, {"rough.sumRest", roughSumRest},
		{"rough.normalize", roughNormalize}, {"rough.softmax", roughSoftmax}, {"rough.logSoftmax", roughLogSoftmax},
		{"fine.storeTerms", fineStoreTerms}, {"fine.sumTerms", fineSumTerms}, {"fine.sumRest", fineSumRest},
		{"fine.normalize", fineNormalize}, {"fine.softmax", fineSoftmax}, {"fine.logSoftmax", fineLogSoftmax},
	}...)
}

// A roundedLoop runs over a tile's panels, and down each a few vectors at a time.
type roundedLoop struct {
	*program
	vectors int    // in this step
	slots   *value // the frame, plus the panel's offset in a slot
	terms   *value
	parked  int // vectors, in this step
	doubts  vec

	panelStart, panelEnd *block
	params               map[string]vec
	cursors              []*roundedCursor
}

// A roundedCursor walks through a view.
type roundedCursor struct {
	view                     string
	panel, at, across, along *value
}

// roundedPanels runs body for each panel.
func (p *program) roundedPanels(body func(*roundedLoop)) {
	l := &roundedLoop{program: p, vectors: 1, slots: p.copyInt(p.frame), params: map[string]vec{}}
	p.eachStarted("panel", p.loadInt(p.offset("panels")), 1, func() {
		l.panelStart = p.reserve()
		l.panelEnd = new(block)
		body(l)
		p.cursor.items = append(p.cursor.items, l.panelEnd)
		for _, c := range l.cursors {
			p.addInt(c.panel, c.across)
		}
		p.advance(l.slots, p.bytes)
	})
	if l.doubts != nil {
		p.emit(instr{op: opStoreAny, mem: p.field(p.offset("doubt")), args: p.nonzero(l.doubts)})
	}
}

// steps runs body over the panel's vectors, most at a time while they last.
func (l *roundedLoop) steps(most int, body func()) {
	left := l.loadInt(l.offset("n"))
	step := func() {
		l.parked = 0
		body()
	}
	l.vectors = most
	l.eachWhole("steps", left, most, step)
	for l.vectors = 1 << log2(most-1); l.vectors > 0; l.vectors /= 2 {
		l.ifAtLeast("rest", left, l.vectors, func() {
			step()
			l.advance(left, -l.vectors)
		})
	}
	l.vectors = 1
}

// cramped tells whether there are only 16 vector registers.
func (l *roundedLoop) cramped() bool { return l.isa.name == avx2.name }

// inFlight picks the vectors in a step, by the registers that there are.
func (l *roundedLoop) inFlight(cramped, roomy int) int {
	if l.cramped() {
		return cramped
	}
	return roomy
}

func (l *roundedLoop) slot(name string) address {
	return address{base: l.slots, offset: l.offset(name)}
}

func (l *roundedLoop) fetch(name string) vec  { return l.load(l.slot(name)) }
func (l *roundedLoop) put(name string, v vec) { l.store(l.slot(name), v) }

// given returns one of the frame's splats.
func (l *roundedLoop) given(name string) vec { return l.invariant(l.field(l.offset(name))) }

// shared returns v for use by all the step's vectors. One that is in memory is
// loaded once, as loads would otherwise bound the step.
func (l *roundedLoop) shared(v vec) vec {
	if v[0].home != nil && l.vectors > 1 {
		return l.load(*v[0].home)
	}
	return v
}

// perPanel returns f's result, computed once before the panel's first step.
func (l *roundedLoop) perPanel(name string, f func() vec) vec {
	if l.params[name] == nil {
		l.within(l.panelStart, func() { l.params[name] = f() })
	}
	return l.params[name]
}

// param returns the panel's vector of a slot that the kernel does not change.
func (l *roundedLoop) param(name string) vec {
	if home := l.slot(name); l.cramped() {
		return vec{{class: vector, home: &home}}
	}
	return l.perPanel(name, func() vec { return l.fetch(name) })
}

// running returns a variable that starts from the vector at a, and ends there.
func (l *roundedLoop) running(a address) vec {
	return l.perPanel(fmt.Sprint("running", a.offset), func() vec {
		v := l.variable(l.load(a))
		l.within(l.panelEnd, func() { l.store(a, v) })
		return v
	})
}

// park frees v's registers, if they are scarce, until it is next used.
func (l *roundedLoop) park(v vec) (parked vec) {
	if !l.cramped() {
		return v
	}
	for i := range v {
		home := l.field(l.offset("parked") + l.parked*l.bytes)
		l.parked++
		l.store(home, v[i:i+1])
		parked = append(parked, &value{class: vector, home: &home})
	}
	return parked
}

// doubt sets the frame's doubt if any element of v is nonzero or NaN.
func (l *roundedLoop) doubt(v vec) {
	if l.doubts == nil {
		l.within(l.entry, func() { l.doubts = l.variable(l.constant(0)) })
	}
	for i := range v {
		l.assign(l.doubts, l.or(l.doubts, v[i:i+1]))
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
	l.within(l.entry, func() {
		c.panel = l.loadInt(l.offset(view))
		c.across, c.along = l.loadInt(l.offset(view+".across")), l.loadInt(l.offset(view+".along"))
		l.shiftInt(c.across, log2(roundedSizeOf(view)))
		l.shiftInt(c.along, log2(roundedSizeOf(view)))
	})
	l.within(l.panelStart, func() { c.at = l.copyInt(c.panel) })
	return c
}

func roundedSizeOf(view string) int {
	if strings.HasPrefix(view, "fine.") {
		return 8
	}
	return 4
}

// read loads the step's vectors of a view, and widens them if they are narrow.
func (l *roundedLoop) read(view string) (v vec) {
	c, op := l.cursorOf(view), opLoad
	if roundedSizeOf(view) < l.size {
		op = opLoadSingle
	}
	for range l.vectors {
		v = append(v, l.def(vector, instr{op: op, mem: address{base: c.at}}))
		l.addInt(c.at, c.along)
	}
	return v
}

// write is the inverse of read.
func (l *roundedLoop) write(view string, v vec) {
	c, op := l.cursorOf(view), opStore
	if roundedSizeOf(view) < l.size {
		op = opStoreSingle
	}
	for i := range v {
		l.emit(instr{op: op, mem: address{base: c.at}, args: v[i : i+1]})
		l.addInt(c.at, c.along)
	}
}

// nextTerms calls f with the address of each of the next count vectors of terms.
func (l *roundedLoop) nextTerms(count int, f func(i int, a address)) {
	if l.terms == nil {
		l.within(l.entry, func() { l.terms = l.loadInt(l.offset("terms")) })
	}
	for i := range count {
		f(i, address{base: l.terms, offset: i * l.bytes})
	}
	l.advance(l.terms, count*l.bytes)
}

// singly calls f for each of the step's vectors in turn, which needs fewer
// registers than interleaving them.
func (l *roundedLoop) singly(f func(one func(vec) vec)) {
	for i := range l.vectors {
		f(func(v vec) vec { return vec{v.at(i)} })
	}
}

func (l *roundedLoop) negInf() vec { return l.constant(math.Inf(-1)) }

// nan has no bits in its payload, which the exponential would shift into a number's exponent.
func (l *roundedLoop) nan() vec { return l.bits(0x7ff8 << 48) }

// binade returns the largest power of two up to |v|.
func (l *roundedLoop) binade(v vec) vec { return l.and(v, l.bits(0x7ff<<52)) }

// fastTwoSum is twoSum for an a that is a multiple of b's last place, as the larger is.
func (l *roundedLoop) fastTwoSum(a, b vec) (sum, err vec) {
	sum = l.add(a, b)
	return sum, l.add(l.sub(a, sum), b)
}
