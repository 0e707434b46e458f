package main

import "fmt"

// The kernels of package short. They compute in float64, and are written for
// latency. A lane has at least one vector of elements, so that its last vector
// can overlap the one before and none is partial.
var _ = register(&library{
	name: "short", dir: "short", frame: "frame", table: "kernels",
	kernels: shortKernels,
	facts: func(t *target) []fact {
		return []fact{{"width", fmt.Sprint(t.width())}}
	},
})

func shortKernels(t *target) (all []kernel) {
	if t.size == 4 {
		return nil
	}
	for i, elementSize := range []int{4, 8} {
		add := func(field string, write func(*shortLane)) {
			all = append(all, kernel{fmt.Sprintf("%s[%d]", field, i), func(p *program) { write(&shortLane{p, elementSize}) }})
		}
		add("sumTerms", func(l *shortLane) { l.measure(false) })
		add("storeTerms", func(l *shortLane) { l.measure(true) })
		add("divide", (*shortLane).divide)
		add("subtract", (*shortLane).subtract)
	}
	return all
}

// A shortLane is a kernel for a lane whose elements have the given size.
type shortLane struct {
	*program
	elementSize int
}

func (l *shortLane) precise() bool { return l.elementSize == 8 }

func (l *shortLane) read(a address) vec {
	if l.precise() {
		return l.load(a)
	}
	return vec{l.def(vector, instr{op: opLoadSingle, mem: a})}
}

func (l *shortLane) write(a address, v vec) {
	if l.precise() {
		l.store(a, v)
		return
	}
	l.emit(instr{op: opStoreSingle, mem: a, args: v})
}

func (l *shortLane) pointer(field string) *value { return l.loadInt(l.offset(field)) }

// last returns the address of the last vector of x or dst.
func (l *shortLane) last(field string) address {
	offset := l.pointer("leading")
	l.shiftInt(offset, log2(l.elementSize))
	return address{base: l.pointer(field), index: offset}
}

// eachLeading runs body for each vector but the last, with its address in each
// of the given fields. In terms, the last vector comes first.
func (l *shortLane) eachLeading(body func(at []address), fields ...string) {
	left := l.pointer("leading")
	l.ifAtLeast("leading", left, 1, func() {
		at := make([]address, len(fields))
		for i, field := range fields {
			if at[i].base = l.pointer(field); field == "terms" {
				at[i].offset = l.bytes
			}
		}
		l.eachStarted("leading", left, l.width(), func() {
			body(at)
			for i, field := range fields {
				if field == "terms" {
					l.advance(at[i].base, l.bytes)
				} else {
					l.advance(at[i].base, l.width()*l.elementSize)
				}
			}
		})
	})
}

// term returns exp(x − largest), lifted.
func (l *shortLane) term(x, largest vec) vec {
	gap := l.sub(x, largest)
	if l.precise() {
		return l.expOfGap(gap, l.gapError(nil, gap, x, largest), doubleTerms, doubleExp, 2)
	}
	return l.expOfGap(gap, nil, termRange{doubleTerms.lift, roughTerms.floor}, roughExp, 2)
}

// split cuts a term into a multiple of 2⁻⁴⁶ of the largest, which can be added
// up exactly, and the remainder. So the largest term can be taken out of the
// sum afterwards, at no cost to the others.
func (l *shortLane) split(term vec) (hi, lo vec) {
	splitter := l.constant(64 * doubleTerms.one())
	hi = l.sub(l.add(term, splitter), splitter)
	return hi, l.sub(term, hi)
}

func (l *shortLane) measure(keepTerms bool) {
	last := l.read(l.last("x"))
	running := l.variable(last)
	l.eachLeading(func(at []address) { l.assign(running, l.max(running, l.read(at[0]))) }, "x")
	largest := l.across(running, l.max)
	l.emit(instr{op: opStoreFirst, mem: l.field(l.offset("max")), args: largest})

	term, fields := l.term(last, largest), []string{"x"}
	if keepTerms {
		l.store(address{base: l.pointer("terms")}, term)
		fields = append(fields, "terms")
	}
	var positions []uint64
	for i := range l.width() {
		positions = append(positions, l.floatBits(float64(i)))
	}
	fresh := l.atLeast(l.invariant(l.pool.add("indices", positions)), l.broadcast(l.field(l.offset("overlap"))))
	hi, lo := l.split(l.keep(fresh, term))
	hi, lo = l.variable(hi), l.variable(lo)
	var drift vec
	if l.precise() {
		drift = l.variable(l.constant(0))
	}

	l.eachLeading(func(at []address) {
		term := l.term(l.read(at[0]), largest)
		if keepTerms {
			l.store(at[1], term)
		}
		termHi, termLo := l.split(term)
		l.assign(hi, l.add(hi, termHi))
		if !l.precise() {
			l.assign(lo, l.add(lo, termLo))
			return
		}
		// Behind a confident class, the remainders are all that there is.
		sum, err := l.fastTwoSum(lo, termLo)
		l.assign(drift, l.add(drift, err))
		l.assign(lo, sum)
	}, fields...)

	if l.precise() {
		lo = l.add(lo, drift)
	}
	sums := l.add(l.unzip(0, hi, lo))
	for stage := 1; stage < log2(l.width())-1; stage++ {
		sums = l.add(l.unzip(stage, sums, sums))
	}
	l.store(l.field(l.offset("sums")), sums)
}

func (l *shortLane) divide() {
	total := l.broadcast(l.field(l.offset("operand")))
	quotient := func(term vec) vec { return l.div(term, total) }
	if !l.precise() {
		inverse := l.div(l.constant(1), total)
		quotient = func(term vec) vec { return l.mul(term, inverse) }
	}
	l.eachLeading(func(at []address) { l.write(at[0], quotient(l.load(at[1]))) }, "dst", "terms")
	l.write(l.last("dst"), quotient(l.load(address{base: l.pointer("terms")})))
}

func (l *shortLane) subtract() {
	largest, log := l.broadcast(l.field(l.offset("max"))), l.broadcast(l.field(l.offset("operand")))
	difference := func(a address) vec { return l.sub(l.sub(l.read(a), largest), log) }
	last := difference(l.last("x")) // before dst, which may be x, overlaps it
	l.eachLeading(func(at []address) { l.write(at[0], difference(at[1])) }, "dst", "x")
	l.write(l.last("dst"), last)
}
