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
}

// A cursor walks through an operand.
type cursor struct {
	operand operand
	at      *value
	step    *value // see stepOf; nil if there was no register to keep it in
}

func (p *program) newLoop(columns bool) *loop {
	l := &loop{program: p, columns: columns}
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
	return l.broadcast(l.slotAddress(s))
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
	}
	if size := l.sizeOf(o); size > 1 {
		l.shiftInt(step, log2(size))
	}
	return step
}

// visit calls f with the address of each of this step's vectors of an operand.
// A step visits an operand at most once.
func (l *loop) visit(o operand, f func(i int, a address)) {
	c := l.cursorOf(o)
	if l.columns {
		at := l.addressOf(address{base: c.at, index: l.lane})
		for i := range l.vectors {
			if i > 0 {
				l.addInt(at, c.step)
			}
			f(i, address{base: at})
		}
		return
	}
	bytes := l.width() * l.sizeOf(o)
	for i := range l.vectors {
		f(i, address{base: c.at, offset: i * bytes})
	}
	if l.only == nil {
		l.advance(c.at, l.vectors*bytes)
	}
}

// read loads this step's elements. Those past the end of the tile are fill.
func (l *loop) read(o operand, fill float64) (v vec) {
	l.visit(o, func(_ int, a address) { v = append(v, l.loadPart(a, l.only, fill)...) })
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

// steps runs body over the left units of a lane, at unit of them to a vector.
func (l *loop) steps(left *value, unit int, body func(*loop)) {
	l.vectors = l.unroll
	l.eachWhole("unrolled", left, l.unroll*unit, func() { body(l) })
	for l.vectors > 1 {
		l.vectors /= 2
		l.ifAtLeast("rest", left, l.vectors*unit, func() {
			body(l)
			l.advance(left, -l.vectors*unit)
		})
	}
}

// rows runs body along each row, a vector of elements at a time.
func (p *program) rows(body func(*loop)) {
	l := p.newLoop(false)
	partial := p.addressOf(p.field(p.offset("partial")))

	p.eachStarted("row", p.loadInt(p.offset("lanes")), 1, func() {
		l.startLanes()
		left := p.loadInt(p.offset("n"))
		l.steps(left, p.width(), body)
		p.ifAtLeast("tail", left, 1, func() {
			l.only = p.firstElements(left)
			body(l)
		})

		for _, c := range l.cursors {
			if c.step == nil {
				c.step = l.stepOf(c.operand)
			}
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

// columns runs body across the tile, a few rows at a time, with a vector of
// lanes to a step. Running down each column would keep the accumulators in
// registers, but at strides near a power of two a column's elements all fall in
// one set of the cache.
func (p *program) columns(body func(*loop)) {
	l := p.newLoop(true)
	prologue := p.reserve()
	step := func() {
		l.startLanes()
		body(l)
		for _, a := range l.accumulators {
			for i, v := range a.parts {
				l.put(a.slots[i], v)
			}
		}
		p.advance(l.lane, p.bytes)
	}
	l.steps(p.loadInt(p.offset("n")), 1, func(*loop) {
		p.subInt(l.lane, l.lane)
		left := p.loadInt(p.offset("lanes"))
		p.eachWhole("columns", left, p.width(), step)
		p.ifAtLeast("lastColumns", left, 1, func() {
			l.only = p.firstElements(left)
			step()
			l.only = nil
		})
		for _, c := range l.cursors {
			for range l.vectors {
				p.addInt(c.at, c.step)
			}
		}
	})
	if len(l.accumulators) == 0 {
		return
	}
	p.within(prologue, func() {
		p.lanes(func(first *loop) {
			for _, a := range l.accumulators {
				for _, s := range a.slots {
					first.put(s, p.constant(a.start))
				}
			}
		})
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
