package main

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/fit"
)

// The passes between attention's products. Each equals the function of its name
// in attention/passes.go.
var attentionLibrary = &library{name: "attention", dir: "attention", frame: "frame", table: "passes", kernels: func(*target) (all []kernel) {
	for _, pass := range []struct {
		name string
		body func(*column)
	}{
		{"raiseMax", raiseMax}, {"exponentiate", exponentiate}, {"differentiate", differentiate}, {"dotColumns", dotColumns},
		{"countSeen", countSeen}, {"addBias", addBias}, {"applyMask", applyMask}, {"hideFuture", hideFuture},
	} {
		all = append(all, kernel{pass.name, func(p *program) { p.eachColumn(pass.body) }})
	}
	return all
}}

// A column is one vector of lanes of the tiles x and y.
type column struct {
	*program
	lane, stride *value
	x, y         *value
	offsets      []*value // of the rows of a step
}

func (p *program) eachColumn(body func(*column)) {
	c := &column{program: p, lane: p.copyInt(p.frame), stride: p.bytesIn("stride")}
	p.subInt(c.lane, p.frame)
	p.eachStarted("column", p.pointer("lanes"), p.width(), func() {
		body(c)
		p.advance(c.lane, p.bytes)
	})
}

func (c *column) slot(name string) address {
	return address{base: c.frame, index: c.lane, offset: c.offset(name)}
}

// down runs step over the rows, a few at a time.
func (c *column) down(step func()) {
	const unroll = 4
	c.x, c.y = c.pointer("x"), c.pointer("y")
	c.addInt(c.x, c.lane)
	c.addInt(c.y, c.lane)
	offsets, left := c.multiples(c.stride, unroll+1), c.pointer("n")
	for _, rows := range []int{unroll, 1} {
		c.offsets = offsets[:rows]
		c.eachWhole("rows", left, rows, func() {
			step()
			c.addInt(c.x, offsets[rows])
			c.addInt(c.y, offsets[rows])
		})
	}
}

func (c *column) read(tile *value) (v vec) {
	for _, index := range c.offsets {
		v = append(v, c.load(address{base: tile, index: index})...)
	}
	return v
}

func (c *column) write(tile *value, v vec) {
	for i, index := range c.offsets {
		c.store(address{base: tile, index: index}, v[i:i+1])
	}
}

// weight returns exp(d) for d ≤ 0: exactly 1 at zero, and 0 below about 2^-reach.
//
// d is n·ln 2 + r. The power of two is built with too small an exponent, which
// the polynomial makes up for, so that its bits run out at the end of the reach.
// Weights and their products then stay clear of the subnormals, which are slow.
func (p *program) weight(d vec) vec {
	reach, degree := 100, 6
	if p.size == 8 {
		reach, degree = 900, 11
	}
	rounder, perLn2 := p.constant(math.Ldexp(1.5, p.precision-1)+float64(reach)), p.constant(math.Log2E)
	d = p.max(p.constant(-float64(reach)*math.Ln2), d)
	z := p.mulAdd(d, perLn2, rounder)
	minusR := p.mulSub(d, perLn2, p.sub(z, rounder))
	power := p.shiftBits(z, p.precision-1)

	scale := math.Ldexp(1, 1-p.minExponent-reach)
	poly := []vec{p.constant(scale)}
	for _, c := range fit.Exp(1, degree) {
		scale *= -math.Ln2
		poly = append(poly, p.constant(c*scale))
	}
	return p.mul(p.horner(minusR, poly), power)
}

func raiseMax(c *column) {
	largest := c.variable(c.load(c.slot("max")))
	c.down(func() { c.assign(largest, c.max(pairwise(c.read(c.x), c.max), largest)) })
	limit := math.MaxFloat64
	if c.size == 4 {
		limit = math.MaxFloat32
	}
	c.store(c.slot("max"), c.min(largest, c.constant(limit)))
}

func exponentiate(c *column) {
	largest, sum := c.load(c.slot("max")), c.zeroed()
	c.down(func() {
		weights := c.weight(c.sub(c.min(largest, c.read(c.x)), largest))
		c.write(c.x, weights)
		c.assign(sum, c.add(sum, pairwise(weights, c.add)))
	})
	keep := c.weight(c.sub(c.load(c.slot("shift")), largest))
	c.store(c.slot("keep"), keep)
	c.store(c.slot("shift"), largest)
	total, err := c.twoSum(c.mul(c.load(c.slot("sum")), keep), sum)
	c.store(c.slot("sum"), total)
	c.store(c.slot("sumLo"), c.mulAdd(c.load(c.slot("sumLo")), keep, err))
}

func differentiate(c *column) {
	dot := c.load(c.slot("dot"))
	c.down(func() {
		weights := c.read(c.x)
		c.write(c.y, c.mulOrZero(c.nonzero(weights), weights, c.sub(c.read(c.y), dot)))
	})
}

func dotColumns(c *column) {
	dot := c.zeroed()
	c.down(func() {
		x, y := c.read(c.x), c.read(c.y)
		for i := range x {
			c.assign(dot, c.mulAdd(x[i:i+1], y[i:i+1], dot))
		}
	})
	c.store(c.slot("dot"), dot)
}

func countSeen(c *column) {
	hidden, count := c.broadcast(c.field(c.offset("hidden"))), c.zeroed()
	c.down(func() { c.assign(count, c.add(count, c.total(c.notEqual(c.read(c.y), hidden), c.ones()))) })
	c.store(c.slot("count"), count)
}

// ones returns a vector of ones for each row of the step.
func (c *column) ones() (v vec) {
	for range c.offsets {
		v = append(v, c.constant(1)...)
	}
	return v
}

func addBias(c *column) {
	c.down(func() {
		bias := c.read(c.y)
		c.write(c.x, c.add(c.keep(c.notEqual(bias, c.constant(negInf)), c.read(c.x)), bias))
	})
}

func applyMask(c *column) {
	c.down(func() { c.write(c.x, c.choose(c.nonzero(c.read(c.y)), c.read(c.x), c.constant(negInf))) })
}

func hideFuture(c *column) {
	left := c.variable(c.load(c.slot("count")))
	c.down(func() {
		var seen vec
		for i := range c.offsets {
			seen = append(seen, c.atLeast(left, c.constant(float64(i+1)))...)
		}
		c.write(c.x, c.choose(seen, c.read(c.x), c.constant(negInf)))
		c.assign(left, c.sub(left, c.constant(float64(len(seen)))))
	})
}
