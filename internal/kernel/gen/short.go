package main

import (
	"fmt"
	"math"
)

// The kernels of package short. Each does a whole lane, in float64, and is
// written for latency, which AVX-512's wider vectors would only add to.
var shortLibrary = &library{
	name: "short", dir: "short", frame: "frame", table: "kernels",
	kernels: shortKernels,
	facts:   func(t *target) []fact { return []fact{{"width", fmt.Sprint(t.width())}} },
}

// The functions, as package short numbers them.
const (
	shortLogSumExp = iota
	shortSoftmax
	shortLogSoftmax
)

func shortKernels(t *target) (all []kernel) {
	if t.size == 4 || t.bytes > 32 {
		return nil
	}
	for _, field := range []string{"vectors", "few"} {
		for _, function := range []int{shortLogSumExp, shortSoftmax, shortLogSoftmax} {
			for precision := range 2 {
				all = append(all, kernel{fmt.Sprintf("%s[%d][%d]", field, function, precision), func(p *program) {
					(&shortLane{program: p, function: function, precise: precision == 1, few: field == "few"}).generate()
				}})
			}
		}
	}
	return all
}

// A shortLane is a kernel under construction. No vector of its lane is partial:
// the last overlaps the one before, or the lane is a few numbers in the frame.
type shortLane struct {
	*program
	function int
	precise  bool // the lane is float64, and not float32
	few      bool
}

// A shortSum is a measured lane. The first two are of its last vector, and the
// others are the same in every element.
type shortSum struct {
	last, lastTerm vec
	largest        vec
	total          vec // of the terms, lifted; NaN unless the largest element is finite
	rest, restLo   vec // the total less a largest term, not lifted; restLo may be nil
}

func (l *shortLane) generate() {
	measure := l.measureVectors
	if l.few {
		measure = l.measureFew
	}
	sum, lse := measure(), l.field(l.offset("lse"))
	log := l.logOfTotal(sum)
	l.emit(instr{op: opStoreFirst, mem: lse, args: l.add(sum.largest, log)})
	if l.function == shortLogSumExp {
		return
	}
	l.ifAny("finite", l.equal(sum.total, sum.total), func() {
		if l.function == shortLogSoftmax {
			difference := func(x vec) vec { return l.sub(l.sub(x, sum.largest), log) }
			l.eachLeading(func(at []address) { l.write(at[0], difference(l.read(at[1]))) }, "dst", "x")
			l.writeLast(difference(sum.last))
			return
		}
		quotient := func(term vec) vec { return l.div(term, sum.total) }
		if !l.precise && !l.few {
			inverse := l.div(l.constant(1), sum.total)
			quotient = func(term vec) vec { return l.mul(term, inverse) }
		}
		l.eachLeading(func(at []address) { l.write(at[0], quotient(l.load(at[1]))) }, "dst", "terms")
		l.writeLast(quotient(sum.lastTerm))
	})
}

// measureFew takes three numbers. It sets the largest aside, and has the other
// two in alternate elements.
func (l *shortLane) measureFew() (sum shortSum) {
	// One load of what was just stored in pieces would have to wait for the cache.
	number := func(i int) vec { return l.broadcast(l.field(l.offset("few") + i*l.size)) }
	evens := func(stage int, a, b vec) vec { return l.each(vector, opEvens, stage, a, b) }
	a, b, c := number(0), number(1), number(2)

	// In this order of the operands, no NaN is lost.
	larger, smaller := l.max(a, b), l.min(b, a)
	sum.largest = l.max(larger, c)
	terms := l.term(evens(0, smaller, l.min(c, larger)), sum.largest)
	first, second := l.unzip(0, terms, terms)

	others, one := l.add(first, second), l.constant(doubleTerms.one())
	nanIfInfinite := l.sub(sum.largest, sum.largest)
	sum.rest = l.mulAdd(others, l.constant(1/doubleTerms.one()), nanIfInfinite)
	if l.function == shortLogSumExp {
		return sum
	}
	sum.total = l.add(others, l.add(one, nanIfInfinite))
	if sum.last = evens(0, a, b); l.width() > 2 {
		sum.last = evens(1, sum.last, c)
	}
	if l.function == shortSoftmax {
		sum.lastTerm = l.choose(l.equal(sum.last, sum.largest), one, l.choose(l.equal(sum.last, smaller), first, second))
	}
	return sum
}

func (l *shortLane) measureVectors() (sum shortSum) {
	sum.last = l.read(l.last("x"))
	running := l.variable(sum.last)
	l.eachLeading(func(at []address) { l.assign(running, l.max(running, l.read(at[0]))) }, "x")
	sum.largest = l.across(running, l.max)

	sum.lastTerm = l.term(sum.last, sum.largest)
	var positions []uint64
	for i := range l.width() {
		positions = append(positions, l.floatBits(float64(i)))
	}
	fresh := l.atLeast(l.invariant(l.pool.add("indices", positions)), l.broadcast(l.field(l.offset("overlap"))))
	exact, remainder := l.split(l.keep(fresh, sum.lastTerm))
	exact, remainder = l.addLeading(l.variable(exact), l.variable(remainder), sum.largest)

	// The two sums cross the vector together, in alternate elements.
	both := l.add(l.unzip(0, exact, remainder))
	for stage := 1; stage < log2(l.width()); stage++ {
		both = l.add(l.unzip(stage, both, both))
	}
	exact, remainder = l.unzip(0, both, both)
	if l.function != shortLogSumExp {
		sum.total = l.add(exact, remainder)
	}
	lower := l.constant(1 / doubleTerms.one())
	exact = l.mulAdd(exact, lower, l.constant(-1))
	if sum.rest = l.mulAdd(remainder, lower, exact); l.precise {
		sum.restLo = l.mulAdd(remainder, lower, l.sub(exact, sum.rest))
	}
	return sum
}

// term returns exp(x − largest), lifted.
func (l *shortLane) term(x, largest vec) vec {
	gap := l.sub(x, largest)
	if l.precise {
		return l.expOfGap(gap, l.gapError(nil, gap, x, largest), doubleTerms, doubleExp, 2)
	}
	return l.expOfGap(gap, nil, termRange{doubleTerms.lift, roughTerms.floor}, roughExp, 1)
}

// split cuts a term into a multiple of 2⁻⁴⁶ of the largest, of which a lane
// adds up exactly, and the remainder. So the largest term can be taken out of
// the sum afterwards, at no cost to the others.
func (l *shortLane) split(term vec) (exact, remainder vec) {
	splitter := l.constant(64 * doubleTerms.one())
	exact = l.sub(l.add(term, splitter), splitter)
	return exact, l.sub(term, exact)
}

// addLeading adds the terms of all vectors but the last to two variables.
func (l *shortLane) addLeading(exact, remainder, largest vec) (vec, vec) {
	fields := []string{"x"}
	if l.function == shortSoftmax {
		fields = append(fields, "terms")
	}
	var drift vec
	if l.precise {
		drift = l.variable(l.constant(0))
	}
	l.eachLeading(func(at []address) {
		term := l.term(l.read(at[0]), largest)
		if l.function == shortSoftmax {
			l.store(at[1], term)
		}
		hi, lo := l.split(term)
		l.assign(exact, l.add(exact, hi))
		if !l.precise {
			l.assign(remainder, l.add(remainder, lo))
			return
		}
		// Behind a confident class, the remainders are all that there is.
		sum, err := l.fastTwoSum(remainder, lo)
		l.assign(drift, l.add(drift, err))
		l.assign(remainder, sum)
	}, fields...)
	if l.precise {
		return exact, l.add(remainder, drift)
	}
	return exact, remainder
}

// logOfTotal is, for float64, log1p in fewer dependent steps and a little less accurate.
func (l *shortLane) logOfTotal(sum shortSum) vec {
	if !l.precise {
		return l.roughLog1p(sum.rest)
	}
	k, scale, f := l.reduceLog(sum.rest)

	// With s = f/(2 + f), log(1 + f) = f − s·(f − R(s²)).
	s := l.div(f, l.add(f, l.constant(2)))
	z := l.mulAdd(s, s, l.constant(0x1p-200)) // whose powers are normal
	excess := l.mulSub(l.polynomial(z, logPolynomials[1], 2), z, f)
	const ln2Hi = 0x1.62e4p-1 // short, so that its multiples are exact
	small := l.mul(k, l.constant(math.Ln2-ln2Hi))
	if sum.restLo != nil {
		small = l.mulAdd(sum.restLo, scale, small)
	}
	return l.mulAdd(k, l.constant(ln2Hi), l.add(f, l.mulSub(s, excess, small)))
}

func (l *shortLane) elementSize() int {
	if l.precise {
		return 8
	}
	return 4
}

func (l *shortLane) read(a address) vec {
	if l.precise {
		return l.load(a)
	}
	return vec{l.def(vector, instr{op: opLoadSingle, mem: a})}
}

func (l *shortLane) write(a address, v vec) {
	if l.precise {
		l.store(a, v)
	} else {
		l.emit(instr{op: opStoreSingle, mem: a, args: v})
	}
}

func (l *shortLane) writeLast(v vec) {
	if l.few {
		l.store(l.field(l.offset("few")), v)
	} else {
		l.write(l.last("dst"), v)
	}
}

// last returns the address of the last vector of x or dst.
func (l *shortLane) last(field string) address {
	offset := l.loadInt(l.offset("leading"))
	l.shiftInt(offset, log2(l.elementSize()))
	return address{base: l.loadInt(l.offset(field)), index: offset}
}

// eachLeading runs body for each vector but the last, with its address in each
// of the given fields.
func (l *shortLane) eachLeading(body func(at []address), fields ...string) {
	if l.few {
		return
	}
	left := l.loadInt(l.offset("leading"))
	l.ifAtLeast("leading", left, 1, func() {
		at := make([]address, len(fields))
		for i, field := range fields {
			at[i].base = l.loadInt(l.offset(field))
		}
		l.eachStarted("leading", left, l.width(), func() {
			body(at)
			for i, field := range fields {
				if field == "terms" {
					l.advance(at[i].base, l.bytes)
				} else {
					l.advance(at[i].base, l.width()*l.elementSize())
				}
			}
		})
	})
}
