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

	vectors int    // in flight
	done    int    // vectors of this step before those
	only    *value // the elements that exist in this step, or nil for all

	lane         *value // byte offset of the current lane in a slot
	laneStart    *block
	params       map[string]vec
	fetched      []slot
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
	if !slices.Contains(l.fetched, s) {
		l.fetched = append(l.fetched, s)
	}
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
		at := l.addressOf(address{base: c.at, index: l.lane})
		for i := -l.done; i < l.vectors; i++ {
			if i > -l.done {
				l.addInt(at, c.step)
			}
			if i >= 0 {
				f(i, address{base: at})
			}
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

// maxStep is the vectors in a whole step, on every instruction set.
const maxStep = 4

// step runs body over some vectors, as many at a time as the registers hold.
func (l *loop) step(vectors int, body func(*loop)) {
	l.vectors = min(vectors, l.unroll)
	for l.done = 0; l.done < vectors; l.done += l.vectors {
		body(l)
	}
	l.settle()
}

// steps takes the left units of a lane in steps, at unit of them to a vector.
func (l *loop) steps(left *value, unit int, step func(vectors int)) {
	l.eachWhole("unrolled", left, maxStep*unit, func() { step(maxStep) })
	for vectors := maxStep / 2; vectors > 0; vectors /= 2 {
		l.ifAtLeast("rest", left, vectors*unit, func() {
			step(vectors)
			l.advance(left, -vectors*unit)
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
		l.steps(left, p.width(), func(vectors int) { l.step(vectors, body) })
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
			for _, v := range a.parts {
				p.store(address{base: partial}, v)
				p.advance(partial, p.bytes)
			}
		}
	})
	p.mergeRows(l.accumulators)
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
