package main

import (
	"math"
	"slices"
)

// A loop is what a pass's body is written against. The body says what happens
// to a few vectors of elements; rows and columns wrap it in the loops of
// either geometry, calling it once for each form of step.
type loop struct {
	*program
	columns bool

	across   int    // vectors of lanes that a pass over slots takes at a time
	inFlight int    // the most vectors that a call of the body takes
	whole    int    // vectors in this step
	done     int    // those of them that earlier calls took
	vectors  int    // those that this call takes
	only     *value // the elements that exist in this step, or nil for all

	lane         *value // byte offset of the current lane in a slot
	laneStart    *block
	params       map[string]vec
	fetched      []slot
	splats       int // of the frame, in use
	cursors      []*cursor
	accumulators []*accumulator
}

// A cursor walks through an operand.
type cursor struct {
	operand operand
	at      *value
	row     *value // in columns, where the step has got to
	step    *value // see stepOf; nil if there was no register to keep it in
}

func (p *program) newLoop(columns bool) *loop {
	l := &loop{program: p, columns: columns, across: 1}
	l.lane = p.copyInt(p.frame)
	p.subInt(l.lane, p.frame)
	return l
}

// startLanes begins the code for a row, or for one step in a vector of columns.
func (l *loop) startLanes() {
	l.laneStart = l.reserve()
	l.params = map[string]vec{}
	l.accumulators = nil
}

func (l *loop) slotAddress(s slot, vector int) address {
	return address{base: l.frame, index: l.lane, offset: l.offset(string(s)) + vector*l.bytes}
}

// perLane returns f's result, computed once before the lane's first step.
func (l *loop) perLane(name string, f func() vec) vec {
	if l.params[name] == nil {
		l.within(l.laneStart, func() { l.params[name] = f() })
	}
	return l.params[name]
}

// param returns the lane's element of a slot.
func (l *loop) param(s slot) vec {
	return l.perLane(string(s), func() vec { return l.fetch(s) })
}

// stored is param for a body that needs every register. If those are few, it
// reads the lane's element from memory at each use.
func (l *loop) stored(s slot) vec {
	if l.unroll == maxStep {
		return l.param(s)
	}
	return l.perLane(string(s), func() vec {
		home := l.slotAddress(s, 0)
		if l.columns {
			l.note(s)
		} else {
			home = l.field(l.offset("splats") + l.splats*l.bytes)
			l.splats++
			l.store(home, l.fetch(s))
		}
		return vec{{class: vector, home: &home}}
	})
}

func (l *loop) note(s slot) {
	if !slices.Contains(l.fetched, s) {
		l.fetched = append(l.fetched, s)
	}
}

// fetch is param for use in perLane, where the value need not stay in a register.
func (l *loop) fetch(s slot) (v vec) {
	if l.note(s); !l.columns {
		return l.broadcast(l.slotAddress(s, 0))
	}
	for i := range l.across {
		v = append(v, l.load(l.slotAddress(s, i))...)
	}
	return v
}

func (l *loop) cursorOf(o operand) *cursor {
	if i := slices.IndexFunc(l.cursors, func(c *cursor) bool { return c.operand == o }); i >= 0 {
		return l.cursors[i]
	}
	c := &cursor{operand: o}
	l.cursors = append(l.cursors, c)
	l.within(l.entry, func() {
		if c.at = l.loadInt(l.data(o)); l.columns || len(l.cursors) <= 3 {
			c.step = l.stepOf(o)
		}
	})
	return c
}

// stepOf returns the bytes from a row's last step to the next row, or in
// columns from one row to the next.
func (l *loop) stepOf(o operand) *value {
	step := l.loadInt(l.stride(o))
	if !l.columns {
		whole := l.loadInt(l.offset("n"))
		l.andInt(whole, -l.width())
		l.subInt(step, whole)
	} else {
		l.eachWhole("fold", l.loadInt(l.offset("folds")), 1, func() { l.shiftInt(step, 1) })
	}
	if size := l.sizeOf(o); size > 1 {
		l.shiftInt(step, log2(size))
	}
	return step
}

// visit calls f with the address of each of this step's vectors of an operand.
// A body visits an operand at most once.
func (l *loop) visit(o operand, f func(i int, a address)) {
	c := l.cursorOf(o)
	if l.columns {
		for i := range l.vectors {
			if l.done+i == 0 {
				c.row = l.addressOf(address{base: c.at, index: l.lane})
			} else {
				l.addInt(c.row, c.step)
			}
			f(i, address{base: c.row})
		}
		return
	}
	bytes := l.width() * l.sizeOf(o)
	for i := range l.vectors {
		f(i, address{base: c.at, offset: (l.done + i) * bytes})
	}
	if l.only == nil && l.done+l.vectors == l.whole {
		l.advance(c.at, l.whole*bytes)
	}
}

// read loads this step's elements. Those past the end of the tile are fill.
func (l *loop) read(o operand, fill float64) (v vec) {
	l.visit(o, func(_ int, a address) { v = append(v, l.loadPart(a, l.only, fill)...) })
	return v
}

// operands is read for elements that may stay in memory until they are used.
func (l *loop) operands(o operand) (v vec) {
	if l.columns || l.only != nil {
		return l.read(o, 0)
	}
	l.visit(o, func(_ int, a address) {
		if l.done+l.vectors == l.whole {
			a.offset -= l.whole * l.bytes // as the cursor moves on
		}
		v = append(v, l.operandAt(a, nil, 0)...)
	})
	return v
}

// prefetch starts the same step of another tile on its way to the cache. A pass
// that is busy with arithmetic can afford that. Columns gain nothing by it.
func (l *loop) prefetch() {
	if l.columns {
		return
	}
	l.visit(operandFetch, func(_ int, a address) {
		if a.offset%64 == 0 {
			l.emit(instr{op: opPrefetch, mem: a})
		}
	})
}

// readBools loads this step's truth values. It reads whole vectors, even at the
// end of a row.
func (l *loop) readBools() (m vec) {
	l.visit(operandBools, func(_ int, a address) { m = append(m, l.def(mask, instr{op: opLoadBools, mem: a})) })
	return m
}

func (l *loop) write(v vec) { l.writeTo(operandDst, v) }

func (l *loop) writeTo(o operand, v vec) {
	l.visit(o, func(i int, a address) { l.storePart(a, l.only, v[i:i+1]) })
}

// maxStep is the vectors in a whole step, on every instruction set.
const maxStep = 4

// step runs body over some vectors, as many at a time as the registers hold.
func (l *loop) step(vectors int, body func(*loop)) {
	l.vectors, l.whole = min(vectors, l.inFlight), vectors
	for l.done = 0; l.done < vectors; l.done += l.vectors {
		body(l)
	}
	l.settle()
}

// shorterSteps takes the left units, which are less than most vectors at unit of them to each.
func (l *loop) shorterSteps(left *value, unit, most int, step func(vectors int)) {
	for vectors := most / 2; vectors > 0; vectors /= 2 {
		l.ifAtLeast("rest", left, vectors*unit, func() {
			step(vectors)
			l.advance(left, -vectors*unit)
		})
	}
}

// rows runs body along each row, a vector of elements at a time.
func (p *program) rows(inFlight int, body func(*loop)) {
	l := p.newLoop(false)
	l.inFlight = inFlight
	partial := p.addressOf(p.field(p.offset("partial")))

	p.eachStarted("row", p.loadInt(p.offset("lanes")), 1, func() {
		l.startLanes()
		left := p.loadInt(p.offset("n"))
		step := func(vectors int) { l.step(vectors, body) }
		if inFlight == pipelined {
			l.inFlight = 2
			l.pipeline(left, maxStep*p.width(), maxStep, body)
		} else {
			p.eachWhole("unrolled", left, maxStep*p.width(), func() { step(maxStep) })
		}
		l.shorterSteps(left, p.width(), maxStep, step)
		p.ifAtLeast("tail", left, 1, func() {
			l.only = p.firstElements(left)
			l.step(1, body)
		})

		for _, c := range l.cursors {
			if c.step == nil {
				c.step = l.stepOf(c.operand)
			}
			p.addInt(c.at, c.step)
		}
		p.advance(l.lane, p.size)
		for _, a := range l.accumulators {
			for _, v := range a.parts[:a.merged] {
				p.store(address{base: partial}, v)
				p.advance(partial, p.bytes)
			}
		}
	})
	p.mergeRows(l.accumulators)
}

// lanes runs body over the lanes, some vectors at a time. It reads slots with
// fetch and writes them with put.
func (p *program) lanes(inFlight int, body func(*loop)) {
	l, left := p.newLoop(true), p.loadInt(p.offset("lanes"))
	p.advance(left, p.width()-1)
	for _, l.across = range []int{inFlight, 1} {
		p.eachWhole("lanes", left, l.across*p.width(), func() {
			body(l)
			p.advance(l.lane, l.across*p.bytes)
		})
	}
}

func (l *loop) put(s slot, v vec) {
	for i := range l.across {
		l.store(l.slotAddress(s, i), v[i:i+1])
	}
}

var negInf = math.Inf(-1)
