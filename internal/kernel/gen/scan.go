package main

import "fmt"

// The passes of package scan, whose portable functions define them.
var scanLibrary = &library{
	name: "scan", dir: "scan", frame: "frame", table: "kernels",
	kernels: scanKernels,
	facts: func(t *target) []fact {
		return []fact{
			{"width", fmt.Sprint(t.width())},
			{"rough.lift", fmt.Sprint("0x1p", roughTerms.lift)},
			{"precise.lift", fmt.Sprint("0x1p", doubleTerms.lift)},
		}
	},
}

// scanVectors is the vectors in a step of a pass, as scan.vectorsPerStep has it.
const scanVectors = 2

func scanKernels(t *target) []kernel {
	if t.size == 4 {
		return nil
	}
	all := []kernel{{"widen", scanWiden}, {"narrow", scanNarrow}, {"transpose", scanTranspose}}
	for _, name := range []string{"rough", "precise"} {
		add := func(field string, body func(*sweep)) {
			all = append(all, kernel{name + "." + field, func(p *program) { p.sweep(name == "precise", body) }})
		}
		add("accumulate", (*sweep).accumulate)
		add("takeLogs", (*sweep).takeLogs)
		add("weigh", (*sweep).weigh)
		add("tangent", (*sweep).tangent)
		add("backward", (*sweep).backward)
	}
	return all
}

// A sweep is one step across a tile: a few vectors of lanes, at one position.
type sweep struct {
	*program
	precise  bool   // sums carry their rounding errors
	at, lane *value // byte offsets in a buffer, and in the lanes' state
	buffers  map[string]*value
	vectors  int
}

// sweep runs body over each row of a tile, in the frame's order.
func (p *program) sweep(precise bool, body func(*sweep)) {
	s := &sweep{program: p, precise: precise, buffers: map[string]*value{}, vectors: scanVectors}
	if precise && p.spare < 16 {
		s.vectors = 1 // there are too few registers for more
	}
	row, stride := p.loadBytes(p.offset("first")), p.loadBytes(p.offset("stride"))
	p.eachStarted("row", p.loadInt(p.offset("steps")), 1, func() {
		s.at, s.lane = p.copyInt(row), p.copyInt(p.frame)
		p.eachStarted("lanes", p.loadInt(p.offset("lanes")), s.vectors*p.width(), func() {
			body(s)
			p.advance(s.at, s.vectors*p.bytes)
			p.advance(s.lane, s.vectors*p.bytes)
		})
		p.addInt(row, stride)
	})
}

// buffer returns where this step is in one of the tile's buffers.
func (s *sweep) buffer(name string) address {
	if s.buffers[name] == nil {
		s.within(s.entry, func() { s.buffers[name] = s.loadInt(s.offset(name)) })
	}
	return address{base: s.buffers[name], index: s.at}
}

// state returns where this step's lanes keep one of their running values.
func (s *sweep) state(name string) address {
	return address{base: s.lane, offset: s.offset("state." + name)}
}

func (s *sweep) get(a address) (v vec) {
	for range s.vectors {
		v = append(v, s.load(a)...)
		a.offset += s.bytes
	}
	return v
}

func (s *sweep) set(a address, v vec) {
	for i := range v {
		s.store(a, v[i:i+1])
		a.offset += s.bytes
	}
}

func (s *sweep) terms() termRange {
	if s.precise {
		return doubleTerms
	}
	return roughTerms
}

// A runningSum is a number and, in a precise sweep, its rounding error.
type runningSum struct{ hi, lo vec }

func (s *sweep) getSum(name string) runningSum {
	if !s.precise {
		return runningSum{hi: s.get(s.state(name))}
	}
	return runningSum{s.get(s.state(name)), s.get(s.state(name + "Lo"))}
}

func (s *sweep) setSum(name string, v runningSum) {
	if s.set(s.state(name), v.hi); s.precise {
		s.set(s.state(name+"Lo"), v.lo)
	}
}

func (s *sweep) product(a, b runningSum) runningSum {
	hi := s.mul(a.hi, b.hi)
	if !s.precise {
		return runningSum{hi: hi}
	}
	excess := s.mulSub(a.hi, b.lo, s.mulSub(a.hi, b.hi, hi))
	return runningSum{hi, s.sub(s.mul(a.lo, b.hi), excess)}
}

// advanceLanes takes each lane past its element of x. It returns the rest, the
// exponential of the gap, and the factor by which the old terms decay, all lifted.
func (s *sweep) advanceLanes() (rest, term, decay runningSum, rising vec) {
	x, old := s.get(s.buffer("x")), s.get(s.state("max"))
	rising = s.atLeast(x, old)
	larger, smaller := s.max(old, x), s.min(old, x)
	s.set(s.state("max"), larger)
	differ := s.notEqual(smaller, larger) // equal infinities have no gap
	gap := s.subOrZero(differ, smaller, larger)
	one := s.constant(s.terms().one())

	if !s.precise {
		term.hi = s.expOfGap(gap, nil, roughTerms, roughExp, 1)
		decay.hi = s.choose(rising, term.hi, one)
		rest.hi = s.mulAdd(s.get(s.state("rest")), decay.hi, term.hi)
		s.setSum("rest", rest)
		return rest, term, decay, rising
	}
	term.hi, term.lo = s.wideExpOfGap(gap, s.gapError(differ, gap, smaller, larger), doubleTerms)
	decay = runningSum{s.choose(rising, term.hi, one), s.keep(rising, term.lo)}
	decayed, lower := s.product(s.getSum("rest"), decay), s.constant(1/doubleTerms.one())
	rest.hi, rest.lo = s.twoSumOfPositives(s.mul(decayed.hi, lower), term.hi)
	rest.lo = s.mulAdd(decayed.lo, lower, s.add(rest.lo, term.lo))
	s.setSum("rest", rest)
	return rest, term, decay, rising
}

func (s *sweep) accumulate() {
	rest, _, _, _ := s.advanceLanes()
	if s.precise {
		rest.hi, rest.lo = s.fastTwoSum(rest.hi, rest.lo)
		s.set(s.buffer("low"), rest.lo)
	}
	s.set(s.buffer("rest"), rest.hi)
	s.set(s.buffer("x"), s.get(s.state("max")))
}

func (s *sweep) takeLogs() {
	var log vec
	if rest := s.get(s.buffer("rest")); s.precise {
		lower := s.constant(1 / doubleTerms.one())
		log = s.log1p(s.mul(rest, lower), s.mul(s.get(s.buffer("low")), lower))
	} else {
		log = s.roughLog1p(rest)
	}
	s.set(s.buffer("x"), s.add(s.get(s.buffer("x")), log))
}

func (s *sweep) weigh() {
	rest, term, decay, rising := s.advanceLanes()
	one := s.constant(1)
	if s.precise {
		lower := s.constant(1 / doubleTerms.one())
		s.set(s.buffer("low"), s.mul(decay.lo, lower))
		s.set(s.buffer("decay"), s.mul(decay.hi, lower))
		s.set(s.buffer("rest"), s.mulAdd(s.add(rest.hi, rest.lo), lower, one))
		term.hi = s.mul(term.hi, lower)
	} else {
		s.set(s.buffer("decay"), decay.hi)
		s.set(s.buffer("rest"), s.add(rest.hi, one))
	}
	counts := s.notEqual(s.get(s.buffer("x")), s.constant(negInf))
	s.set(s.buffer("x"), s.keep(counts, s.choose(rising, one, term.hi)))
}

// decayed returns sum times this step's decay, and zero if that is zero.
func (s *sweep) decayed(sum runningSum) runningSum {
	decay := runningSum{hi: s.get(s.buffer("decay"))}
	if s.precise {
		decay.lo = s.get(s.buffer("low"))
	}
	survives := s.nonzero(decay.hi)
	sum = s.product(sum, decay)
	if sum.hi = s.keep(survives, sum.hi); s.precise {
		sum.lo = s.keep(survives, sum.lo)
	}
	return sum
}

func (s *sweep) plus(sum runningSum, v vec) runningSum {
	if !s.precise {
		return runningSum{hi: s.add(sum.hi, v)}
	}
	hi, err := s.twoSum(sum.hi, v)
	return runningSum{hi, s.add(sum.lo, err)}
}

// rounded overlooks the rounding error of an infinity, which is NaN.
func (s *sweep) rounded(sum runningSum) vec {
	if !s.precise {
		return sum.hi
	}
	return s.addIf(s.equal(sum.lo, sum.lo), sum.hi, sum.lo)
}

func (s *sweep) tangent() {
	sum, weight := s.decayed(s.getSum("sum")), s.get(s.buffer("x"))
	sum = s.plus(sum, s.mulOrZero(s.nonzero(weight), weight, s.get(s.buffer("g"))))
	s.setSum("sum", sum)
	s.set(s.buffer("x"), s.div(s.rounded(sum), s.get(s.buffer("rest"))))
}

func (s *sweep) backward() {
	total, weight := s.get(s.buffer("rest")), s.get(s.buffer("x"))
	sum := s.plus(s.getSum("sum"), s.div(s.get(s.buffer("g")), total))
	counts := s.nonzero(s.mul(weight, total)) // the total is NaN from a NaN on
	s.set(s.buffer("x"), s.mulOrZero(counts, weight, s.rounded(sum)))
	s.setSum("sum", s.decayed(sum))
}
