package main

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/fit"
)

// The passes of package pair, whose portable functions define them.
var _ = register(&library{
	name: "pair", dir: "pair", frame: "frame", table: "passes",
	kernels: func(*target) []kernel {
		return []kernel{
			{"add", func(p *program) { p.elementwise(func(e *elements) { e.logAddExp(false) }) }},
			{"addAndShare", func(p *program) { p.elementwise(func(e *elements) { e.logAddExp(true) }) }},
			{"weigh", func(p *program) { p.elementwise((*elements).weigh) }},
		}
	},
})

var pairLogs = [...][]float64{fit.LogUpToTwo(4), fit.LogUpToTwo(10)}

func (t *target) pairTerms() termRange { return [...]termRange{singleTerms, doubleTerms}[t.size/8] }

// elements are one step along the slices of a frame.
type elements struct {
	*program
	at      *value // in bytes
	only    *value // the elements that exist in this step, or nil for all
	vectors int
	slices  map[string]*value
}

// elementwise runs body over the frame's n elements.
func (p *program) elementwise(body func(*elements)) {
	e := &elements{program: p, at: p.copyInt(p.frame), slices: map[string]*value{}}
	p.subInt(e.at, p.frame)
	left := p.loadInt(p.offset("n"))
	for _, e.vectors = range []int{min(p.unroll, 3), 1} {
		p.eachWhole("step", left, e.vectors*p.width(), func() {
			body(e)
			p.advance(e.at, e.vectors*p.bytes)
		})
	}
	p.ifAtLeast("tail", left, 1, func() {
		e.only = p.firstElements(left)
		body(e)
	})
}

func (e *elements) address(name string, i int) address {
	if e.slices[name] == nil {
		e.within(e.entry, func() { e.slices[name] = e.loadInt(e.offset(name)) })
	}
	return address{base: e.slices[name], index: e.at, offset: i * e.bytes}
}

func (e *elements) read(name string) (v vec) {
	for i := range e.vectors {
		v = append(v, e.loadPart(e.address(name, i), e.only, 0)...)
	}
	return v
}

func (e *elements) write(name string, v vec) {
	for i := range v {
		e.storePart(e.address(name, i), e.only, v[i:i+1])
	}
}

// ordered returns the larger and the smaller operand. A NaN is in at least one.
func (e *elements) ordered() (larger, smaller vec) {
	x, y := e.read("x"), e.read("y")
	return e.max(x, y), e.min(y, x)
}

func (e *elements) logAddExp(withShares bool) {
	terms, one := e.pairTerms(), e.constant(1)
	larger, smaller := e.ordered()
	differ := e.notEqual(smaller, larger) // equal infinities have no gap
	gap := e.subOrZero(differ, smaller, larger)
	term := e.expOfGap(gap, e.gapError(differ, gap, smaller, larger), terms, [...][]float64{singleExp, doubleExp}[e.size/8], e.size/8)

	// Beside 1, any term too small to count serves as well as another, and this
	// one's powers are normal.
	negligible := math.Ldexp(terms.one(), -e.precision-8)
	t := e.mul(e.max(e.constant(negligible), term), e.constant(1/terms.one()))

	// With s = t/(2 + t), log(1 + t) = t − s·(t − R(s²)).
	inverse := e.div(one, e.add(t, e.constant(2)))
	s := e.mul(t, inverse)
	z := e.mul(s, s)
	shortfall := e.mul(e.mulSub(e.polynomial(z, pairLogs[e.size/8], e.size/8), z, t), inverse)
	log := e.lowered(e.mulSub(term, shortfall, term), terms)

	// Reading the operands again spares the registers that would hold them.
	larger = e.max(e.read("x"), e.read("y"))
	sum := e.add(larger, log)
	if withShares {
		first := e.equal(e.read("x"), larger)
		major := e.keep(e.notEqual(sum, e.constant(negInf)), e.div(one, e.add(t, one)))
		minor := e.mul(term, major)
		major = e.mul(major, e.constant(terms.one()))
		e.write("xShare", e.choose(first, major, minor))
		e.write("yShare", e.choose(first, minor, major))
	}
	e.write("dst", sum)
}

// lowered returns v/2^lift, for v ≥ 0 or NaN. No product in it is subnormal,
// which would cost Intel's processors a microcode assist: the least normal
// number is added to a tiny result, and taken off its bits.
func (p *program) lowered(v vec, terms termRange) vec {
	least, lower := p.constant(math.Ldexp(1, p.minExponent)), p.constant(1/terms.one())
	limit := p.constant(math.Ldexp(terms.one(), p.minExponent))
	normal := p.mul(p.max(limit, v), lower)
	isNormal := p.notGreater(limit, v)
	return p.choose(isNormal, normal, p.subBits(p.mulAdd(v, lower, least), least))
}

func (e *elements) weigh() {
	terms, g := e.pairTerms(), e.read("x")
	size := e.abs(g)
	sign := e.xor(g, size)

	// A factor that could overflow with the lift is lowered first instead.
	huge := e.atLeast(size, e.constant(math.Ldexp(1, -e.minExponent-terms.lift)))
	size = e.mul(size, e.choose(huge, e.constant(1/terms.one()), e.constant(1)))
	share := e.read("y")
	product := e.mulOrZero(e.nonzero(share), size, share)
	e.write("dst", e.or(e.choose(huge, product, e.lowered(product, terms)), sign))
}
