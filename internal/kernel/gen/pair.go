package main

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/fit"
)

// The passes of package pair, whose portable functions define them.
var pairLibrary = &library{
	name: "pair", dir: "logaddexp", frame: "frame", table: "passes",
	kernels: func(*target) []kernel {
		return []kernel{
			{"add", func(p *program) { p.elementwise(func(e *elements) { e.logAddExp(false) }) }},
			{"addAndShare", func(p *program) { p.elementwise(func(e *elements) { e.logAddExp(true) }) }},
			{"weigh", func(p *program) { p.elementwise((*elements).weigh) }},
		}
	},
}

// pairVectors are in flight at once. The pass is one long chain, and AVX2 has
// the registers for no more.
const pairVectors = 3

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
	for _, e.vectors = range []int{pairVectors, 1} {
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

// read and write take vector i of this step.
func (e *elements) read(name string, i int) vec { return e.loadPart(e.address(name, i), e.only, 0) }

func (e *elements) write(name string, i int, v vec) { e.storePart(e.address(name, i), e.only, v) }

// logAddExp interleaves the vectors in its long chains. The steps between need
// more registers, and take one vector at a time.
func (e *elements) logAddExp(withShares bool) {
	terms := e.pairTerms()
	var r, power vec
	for i := range e.vectors {
		x, y := e.read("x", i), e.read("y", i)
		larger, smaller := e.max(x, y), e.min(y, x) // a NaN is in at least one
		differ := e.notEqual(smaller, larger)       // equal infinities have no gap
		gap := e.subOrZero(differ, smaller, larger)
		ri, poweri := e.reduceGapWhole(gap, e.gapError(differ, gap, smaller, larger), terms)
		r, power = append(r, ri...), append(power, poweri...)
	}
	term := e.expOfReduced(r, power, [...][]float64{singleExp, doubleExp}[e.size/8], 0)

	// Beside 1, any term too small to count serves as well as another, and this
	// one's powers are normal.
	negligible := math.Ldexp(terms.one(), -e.precision-8)
	t := e.mul(e.max(e.constant(negligible), term), e.constant(1/terms.one()))

	// With s = t/(2 + t), log(1 + t) = t − s·(t − R(s²)).
	inverse := e.div(e.constant(1), e.add(t, e.constant(2)))
	s := e.mul(t, inverse)
	z := e.mul(s, s)
	shortfall := e.mul(e.mulSub(e.polynomial(z, pairLogs[e.size/8], 0), z, t), inverse)
	log := e.mulSub(term, shortfall, term)

	for i := range e.vectors {
		x := e.read("x", i)
		larger := e.max(x, e.read("y", i))
		sum := e.add(larger, e.lowered(log[i:i+1], terms))
		if withShares {
			e.writeShares(i, e.equal(x, larger), sum, term[i:i+1], t[i:i+1])
		}
		e.write("dst", i, sum)
	}
}

// writeShares takes the smaller operand's term, lifted and not.
func (e *elements) writeShares(i int, xIsLarger, sum, lifted, term vec) {
	one := e.constant(1)
	major := e.keep(e.notEqual(sum, e.constant(negInf)), e.div(one, e.add(term, one)))
	minor := e.mul(lifted, major)
	major = e.mul(major, e.constant(e.pairTerms().one()))
	e.write("xShare", i, e.choose(xIsLarger, major, minor))
	e.write("yShare", i, e.choose(xIsLarger, minor, major))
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
	terms := e.pairTerms()
	for i := range e.vectors {
		g, share := e.read("x", i), e.read("y", i)
		size := e.abs(g)
		sign := e.xor(g, size)

		// A factor that could overflow with the lift is lowered first instead.
		huge := e.atLeast(size, e.constant(math.Ldexp(1, -e.minExponent-terms.lift)))
		size = e.mul(size, e.choose(huge, e.constant(1/terms.one()), e.constant(1)))
		product := e.mulOrZero(e.nonzero(share), size, share)
		e.write("dst", i, e.or(e.choose(huge, product, e.lowered(product, terms)), sign))
	}
}
