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

	vectors int    // in this step
	only    *value // the elements that exist in this step, or nil for all

	lane         *value // byte offset of the current lane in a slot
	laneStart    *block
	params       map[string]vec
	cursors      []*cursor
	accumulators []*accumulator
	ahead        *value
}

// A cursor walks through an operand.
type cursor struct {
	operand operand
	at      *value
	step    *value // from a row's last step to the next row, or down a column
}

func (p *program) newLoop(columns bool) *loop {
	l := &loop{program: p, columns: columns}
	l.lane = p.copyInt(p.frame)
	p.subInt(l.lane, p.frame)
	return l
}

// startLanes begins the code for a row, or for a vector of columns.
func (l *loop) startLanes() {
	l.laneStart = l.reserve()
	l.params = map[string]vec{}
	l.accumulators = nil
	if l.columns {
		l.cursors = nil
	}
}

func (l *loop) slotAddress(s slot) address {
	return address{base: l.frame, index: l.lane, offset: l.offset(string(s))}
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

// fetch is param for use in perLane, where the value need not stay in a register.
func (l *loop) fetch(s slot) vec {
	if l.columns {
		return l.load(l.slotAddress(s))
	}
	return vec{l.def(vector, instr{op: opBroadcast, mem: l.slotAddress(s)})}
}

func (l *loop) cursorOf(o operand) *cursor {
	if i := slices.IndexFunc(l.cursors, func(c *cursor) bool { return c.operand == o }); i >= 0 {
		return l.cursors[i]
	}
	c := &cursor{operand: o}
	l.cursors = append(l.cursors, c)
	home := l.entry
	if l.columns {
		home = l.laneStart
	}
	l.within(home, func() {
		c.at, c.step = l.loadInt(l.data(o)), l.loadBytes(l.stride(o))
		if l.columns {
			l.addInt(c.at, l.lane)
			return
		}
		whole := l.loadBytes(l.offset("n"))
		l.andInt(whole, -l.bytes)
		l.subInt(c.step, whole)
	})
	return c
}

// visit calls f with the address of each of this step's vectors of an operand,
// and moves past them. A step visits an operand at most once.
func (l *loop) visit(o operand, f func(i int, a address)) {
	c := l.cursorOf(o)
	for i := range l.vectors {
		if l.columns {
			f(i, address{base: c.at})
			l.addInt(c.at, c.step)
		} else {
			f(i, address{base: c.at, offset: i * l.bytes})
		}
	}
	if !l.columns && l.only == nil {
		l.advance(c.at, l.vectors*l.bytes)
	}
}

// read loads this step's elements. Those past the end of the tile are fill.
func (l *loop) read(o operand, fill float64) (v vec) {
	l.visit(o, func(_ int, a address) { v = append(v, l.loadPart(a, l.only, fill)...) })
	return v
}

// readAhead is read, and also starts the next tile on its way to the cache.
// A pass that is busy with arithmetic can afford that.
func (l *loop) readAhead(o operand, fill float64) (v vec) {
	if l.ahead == nil {
		l.within(l.entry, func() { l.ahead = l.loadBytes(l.offset("ahead")) })
	}
	l.visit(o, func(_ int, a address) {
		v = append(v, l.loadPart(a, l.only, fill)...)
		if a.offset%64 == 0 {
			a.index = l.ahead
			l.emit(instr{op: opPrefetch, mem: a})
		}
	})
	return v
}

func (l *loop) write(v vec) {
	l.visit(operandDst, func(i int, a address) { l.storePart(a, l.only, v[i:i+1]) })
}

// steps runs body over the left units of a lane, at unit of them to a vector.
func (l *loop) steps(left *value, unit int, body func(*loop)) {
	l.vectors = l.unroll
	l.eachWhole("unrolled", left, l.unroll*unit, func() { body(l) })
	l.vectors = 1
	l.eachWhole("single", left, unit, func() { body(l) })
}

// rows runs body along each row, a vector of elements at a time.
func (p *program) rows(body func(*loop)) {
	l := p.newLoop(false)
	count := p.loadInt(p.offset("n"))
	p.andInt(count, p.width()-1)
	tail := p.firstElements(count)
	partial := p.addressOf(p.field(p.offset("partial")))

	p.eachStarted("row", p.loadInt(p.offset("lanes")), 1, func() {
		l.startLanes()
		left := p.loadInt(p.offset("n"))
		l.steps(left, p.width(), body)
		l.only = tail
		p.ifAtLeast("tail", left, 1, func() { body(l) })

		for _, c := range l.cursors {
			p.addInt(c.at, c.step)
		}
		p.advance(l.lane, p.size)
		for _, a := range l.accumulators {
			for _, v := range a.parts {
				p.store(address{base: partial}, v)
				p.advance(partial, p.bytes)
			}
		}
	})
	p.fold(l.accumulators)
}

// columns runs body down the tile, for a vector of lanes at a time.
func (p *program) columns(body func(*loop)) {
	l := p.newLoop(true)
	descend := func() {
		l.startLanes()
		l.steps(p.loadInt(p.offset("n")), 1, body)
		for _, a := range l.accumulators {
			for i, v := range a.parts {
				p.store(l.slotAddress(a.slots[i]), v)
			}
		}
		p.advance(l.lane, p.bytes)
	}
	lanes := p.loadInt(p.offset("lanes"))
	p.eachWhole("columns", lanes, p.width(), descend)
	p.ifAtLeast("lastColumns", lanes, 1, func() {
		l.only = p.firstElements(lanes)
		descend()
	})
}

// lanes runs body once for each vector of lanes. It reads slots with fetch and
// writes them with put.
func (p *program) lanes(body func(*loop)) {
	l := p.newLoop(true)
	p.eachStarted("lanes", p.loadInt(p.offset("lanes")), p.width(), func() {
		body(l)
		p.advance(l.lane, p.bytes)
	})
}

func (l *loop) put(s slot, v vec) { l.store(l.slotAddress(s), v) }

var negInf = math.Inf(-1)
