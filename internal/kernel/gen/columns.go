package main

import "cmp"

// columns runs body across the tile, a few rows at a time, with a vector of
// lanes to a step. Running down each column would keep the accumulators in
// registers, but at strides near a power of two a column's elements all fall in
// one set of the cache.
//
// A tile of few lanes is folded: 2^folds rows are taken as one of span lanes,
// and tail lanes of a last row are left over. See pass.Frame.Resize.
func (p *program) columns(inFlight int, body func(*loop)) {
	l := p.newLoop(true)
	l.inFlight = cmp.Or(inFlight, maxStep)
	prologue := p.reserve()
	across := func(count string, vectors int) {
		step := func() {
			l.startLanes()
			l.step(vectors, body)
			p.advance(l.lane, p.bytes)
		}
		p.subInt(l.lane, l.lane)
		left := p.loadInt(p.offset(count))
		if inFlight == pipelined && vectors > 1 {
			l.pipeline(left, p.width(), vectors, body)
		} else {
			p.eachWhole("columns", left, p.width(), step)
		}
		p.ifAtLeast("lastColumns", left, 1, func() {
			l.only = p.firstElements(left)
			step()
			l.only = nil
		})
	}
	rows, step := p.loadInt(p.offset("depth")), func(vectors int) {
		across("span", vectors)
		for _, c := range l.cursors {
			for range vectors {
				p.addInt(c.at, c.step)
			}
		}
	}
	p.eachWhole("unrolled", rows, l.inFlight, func() { step(l.inFlight) })
	l.shorterSteps(rows, 1, l.inFlight, step)
	across("tail", 1)

	p.within(prologue, func() {
		p.spread(l.fetched)
		p.reset(l.accumulators)
	})
	p.unfold(l.accumulators)
}

// eachVector runs body for the vectors of count lanes, with the frame's address
// moved along by them.
func (p *program) eachVector(count *value, body func(at *value)) {
	at := p.copyInt(p.frame)
	p.eachStarted("vectors", p.copyInt(count), p.width(), func() {
		body(at)
		p.advance(at, p.bytes)
	})
}

func (p *program) reset(accumulators []*accumulator) {
	if len(accumulators) == 0 {
		return
	}
	p.eachVector(p.loadInt(p.offset("span")), func(at *value) {
		for _, a := range accumulators {
			for _, s := range a.slots {
				p.store(address{base: at, offset: p.offset(string(s))}, p.constant(a.start))
			}
		}
	})
}

// eachFold runs body for each fold, on the vectors of some first lanes and of as
// many after them. The count starts as the given field, and is shifted by before
// and after each fold.
func (p *program) eachFold(field string, before, after int, body func(first, second func(slot) address)) {
	count := p.loadInt(p.offset(field))
	shift := func(by int) {
		if by != 0 {
			p.shiftInt(count, by)
		}
	}
	p.eachWhole("folds", p.loadInt(p.offset("folds")), 1, func() {
		shift(before)
		distance := p.copyInt(count)
		p.shiftInt(distance, log2(p.size))
		p.eachVector(count, func(at *value) {
			body(func(s slot) address { return address{base: at, offset: p.offset(string(s))} },
				func(s slot) address { return address{base: at, index: distance, offset: p.offset(string(s))} })
		})
		shift(after)
	})
}

// spread repeats the lanes of some slots over the span.
func (p *program) spread(slots []slot) {
	if len(slots) == 0 {
		return
	}
	p.eachFold("lanes", 0, 1, func(first, second func(slot) address) {
		for _, s := range slots {
			p.store(second(s), p.load(first(s)))
		}
	})
}

// unfold merges the accumulators of the span into those of the lanes.
func (p *program) unfold(accumulators []*accumulator) {
	if len(accumulators) == 0 {
		return
	}
	p.eachFold("span", -1, 0, func(first, second func(slot) address) {
		for _, a := range accumulators {
			var ours, theirs []vec
			for _, s := range a.slots {
				ours, theirs = append(ours, p.load(first(s))), append(theirs, p.load(second(s)))
			}
			for i, v := range a.merge(ours, theirs) {
				p.store(first(a.slots[i]), v)
			}
		}
	})
}
