package main

import "slices"

// An accumulator reduces a lane to one number, or to two if it carries its
// rounding errors along.
type accumulator struct {
	start float64
	slots []slot
	parts []vec
	merge func(a, b []vec) []vec

	merged int // the leading parts that rows merge; the slots of the others are zero

	// A compensated sum's last two parts take in what is pending once for each step.
	// Until then it is sums of ever fewer vectors, so that they add up in pairs.
	pending vec
	pended  int
}

// pend adds v to what is pending.
func (l *loop) pend(a *accumulator, v vec) {
	for carries := a.pended; carries%2 == 1; carries /= 2 {
		last := len(a.pending) - 1
		v, a.pending = l.add(v, a.pending[last:]), a.pending[:last]
	}
	if a.pended == 1 && l.whole == maxStep && l.vectors == 1 { // a pipeline has no register to keep it in
		home := l.field(l.offset("parked"))
		l.store(home, v)
		v = vec{{class: vector, home: &home}}
	}
	a.pending, a.pended = append(a.pending, v...), a.pended+1
}

// settle ends a step. Only the additions within one round, so a sum's error does
// not grow with the length of the lane.
func (l *loop) settle() {
	for _, a := range l.accumulators {
		if a.pending != nil {
			sum, sumLo := a.parts[len(a.parts)-2], a.parts[len(a.parts)-1]
			if a.merged < len(a.parts) {
				addend := l.add(a.pending, sumLo)
				hi := l.add(sum, addend)
				l.assign(sumLo, l.sub(addend, l.sub(hi, sum)))
				l.assign(sum, hi)
			} else {
				hi, err := l.twoSum(sum, a.pending)
				l.assign(sumLo, l.add(sumLo, err))
				l.assign(sum, hi)
			}
			a.pending, a.pended = nil, 0
		}
		if l.columns {
			for i, v := range a.parts {
				l.put(a.slots[i], v)
			}
		}
	}
}

func (l *loop) accumulator(start float64, merge func(a, b []vec) []vec, to ...slot) *accumulator {
	if i := slices.IndexFunc(l.accumulators, func(a *accumulator) bool { return a.slots[0] == to[0] }); i >= 0 {
		return l.accumulators[i]
	}
	a := &accumulator{start: start, slots: to, merge: merge, merged: len(to)}
	l.within(l.laneStart, func() {
		for _, s := range to {
			if l.columns {
				a.parts = append(a.parts, l.load(l.slotAddress(s, 0)))
				a.parts[len(a.parts)-1][0].variable = true
			} else {
				a.parts = append(a.parts, l.variable(l.constant(start)))
			}
		}
	})
	l.accumulators = append(l.accumulators, a)
	return a
}

// plain returns the register of an accumulator that combines by op.
func (l *loop) plain(s slot, start float64, op func(a, b vec) vec) vec {
	return l.accumulator(start, func(a, b []vec) []vec { return []vec{op(a[0], b[0])} }, s).parts[0]
}

// pairwise combines the vectors of v into one.
func pairwise(v vec, op func(a, b vec) vec) vec {
	for len(v) > 1 {
		v = op(v[:len(v)/2], v[len(v)/2:])
	}
	return v
}

// total adds up the vectors of v, where m holds or everywhere if m is nil.
func (p *program) total(m, v vec) vec {
	if m != nil {
		half := (len(v) + 1) / 2
		first := p.keep(m[:half], v[:half])
		if len(v) == 1 {
			return first
		}
		v = p.addIf(m[half:], first, v[half:])
	}
	return pairwise(v, p.add)
}

// maximum leaves the lane's largest v in s.
func (l *loop) maximum(s slot, v vec) {
	largest := l.plain(s, negInf, l.max)
	l.assign(largest, l.max(pairwise(v, l.max), largest))
}

// maximumOf is maximum for an operand's elements, with no load of its own for most.
func (l *loop) maximumOf(s slot, o operand) {
	largest := l.plain(s, negInf, l.max)
	v := largest
	l.visit(o, func(i int, a address) {
		switch {
		case l.vectors == 1:
			l.assign(largest, l.max(largest, l.operandAt(a, l.only, negInf)))
		case i == 0:
			v = l.loadPart(a, l.only, negInf)
		default:
			v = l.max(v, l.operandAt(a, l.only, negInf))
		}
	})
	if l.vectors > 1 {
		l.maximum(s, v)
	}
}

// roughSum leaves the sum of v in s.
func (l *loop) roughSum(s slot, v vec) {
	sum := l.plain(s, 0, l.add)
	l.assign(sum, l.add(sum, l.total(nil, v)))
}

// sumBesideLargest leaves one largest of the terms in largest, and sums all the
// others. Each term plays the largest so far, and the loser goes to the sum, as
// does any NaN.
func (l *loop) sumBesideLargest(terms vec) {
	merge := func(a, b []vec) []vec {
		others, err := l.twoSumOfPositives(a[1], b[1])
		hi, lastErr := l.twoSumOfPositives(others, l.min(a[0], b[0]))
		return []vec{l.max(a[0], b[0]), hi, l.add(l.add(l.add(a[2], b[2]), err), lastErr)}
	}
	a := l.accumulator(0, merge, slotLargest, slotSum, slotSumLo)
	var losers vec
	for i := range terms {
		losers = append(losers, l.min(a.parts[0], terms[i:i+1])...)
		l.assign(a.parts[0], l.max(terms[i:i+1], a.parts[0]))
	}
	l.pend(a, l.total(nil, losers))
}

// sum leaves the sum of v, where m holds or everywhere if m is nil, in s and s.low().
func (l *loop) sum(s slot, m, v vec) {
	merge := func(a, b []vec) []vec {
		hi, err := l.twoSum(a[0], b[0])
		return []vec{hi, l.add(l.add(a[1], b[1]), err)}
	}
	l.pend(l.accumulator(0, merge, s, s.low()), l.total(m, v))
}

// kahanSum returns the accumulator of a cheaper sum, whose error is a few
// roundings of its terms' magnitudes, however many they are.
func (l *loop) kahanSum(s slot) *accumulator {
	a := l.accumulator(0, func(a, b []vec) (sums []vec) {
		for i := range a {
			sums = append(sums, l.add(a[i], b[i]))
		}
		return sums
	}, s, s.low())
	a.merged = 1
	return a
}

// mergeRows turns the vectors that each row left in frame.partial into one number
// for each row. Every stage merges two vectors into one, as a transposition
// would pair them, so a row costs one merge where reducing it alone would cost
// one for each stage.
func (p *program) mergeRows(accumulators []*accumulator) {
	size := 0
	for _, a := range accumulators {
		size += a.merged * p.bytes
	}
	if size == 0 {
		return
	}
	count := p.loadInt(p.offset("lanes"))
	stages := log2(p.width())
	for stage := range stages {
		p.comment("Merge the partial results in pairs.")
		from, to := p.addressOf(p.field(p.offset("partial"))), p.copyInt(p.frame)
		left := p.copyInt(count)
		p.eachStarted("merge", left, 2, func() {
			// An odd one out is paired with itself, to keep junk out of the spare lanes.
			other := p.copyInt(from)
			p.ifAtLeast("pair", left, 2, func() { p.advance(other, size) })
			at := 0
			for _, a := range accumulators {
				var evens, odds []vec
				for i := range a.merged {
					offset := at + i*p.bytes
					e, o := p.unzip(stage, p.load(address{base: from, offset: offset}), p.load(address{base: other, offset: offset}))
					evens, odds = append(evens, e), append(odds, o)
				}
				for i, v := range a.merge(evens, odds) {
					offset := p.offset("partial") + at
					if stage == stages-1 {
						offset = p.offset(string(a.slots[i]))
					}
					p.store(address{base: to, offset: offset}, v)
					at += p.bytes
				}
				for _, s := range a.slots[a.merged:] {
					if stage == stages-1 {
						p.store(address{base: to, offset: p.offset(string(s))}, p.constant(0))
					}
				}
			}
			p.advance(from, 2*size)
			if stage == stages-1 {
				p.advance(to, p.bytes)
			} else {
				p.advance(to, size)
			}
		})
		p.advance(count, 1)
		p.shiftInt(count, -1)
	}
}
