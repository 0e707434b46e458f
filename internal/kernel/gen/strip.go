package main

import "fmt"

// The loops of pass.Strip, over a positive multiple of the vector's width.
var stripsLibrary = &library{name: "strips", dir: "pass", frame: "Strip", table: "strips", kernels: strips, facts: func(t *target) []fact {
	return []fact{{"width", fmt.Sprint(t.width())}}
}}

func strips(t *target) []kernel {
	if t.size == 4 {
		return []kernel{
			{"keepTrue32", keepTrue}, {"keepNonzero32", keepNonzero},
			{"fromFloat16", fromFloat16}, {"toFloat16", toFloat16},
			{"fromBFloat16", fromBFloat16}, {"toBFloat16", toBFloat16},
		}
	}
	return []kernel{
		{"keepTrue64", keepTrue}, {"keepNonzero64", keepNonzero},
		{"fromFloat64", fromFloat64}, {"toFloat64", toFloat64}, {"toOdd", toOdd},
	}
}

// A stream is a slice of the frame and the size of its elements.
type stream struct {
	field string
	size  int
}

// strip calls body with the address of each stream's next vector.
func (p *program) strip(body func(at []address), streams ...stream) {
	cursors := make([]*value, len(streams))
	for i, s := range streams {
		cursors[i] = p.loadInt(p.offset(s.field))
	}
	left := p.loadInt(p.offset("n"))
	for _, vectors := range []int{4, 1} {
		p.eachWhole("strip", left, vectors*p.width(), func() {
			for k := range vectors {
				at := make([]address, len(streams))
				for i, s := range streams {
					at[i] = address{base: cursors[i], offset: k * s.size * p.width()}
				}
				body(at)
			}
			for i, s := range streams {
				p.advance(cursors[i], vectors*s.size*p.width())
			}
		})
	}
}

func (p *program) fillUnless(maskSize int, holds func(address) vec) {
	fill := p.broadcast(p.field(p.offset(fmt.Sprint("fill", 8*p.size))))
	p.strip(func(at []address) {
		p.store(at[0], p.choose(holds(at[2]), p.load(at[1]), fill))
	}, stream{"dst", p.size}, stream{"x", p.size}, stream{"mask", maskSize})
}

func keepTrue(p *program) {
	p.fillUnless(1, func(a address) vec { return vec{p.def(mask, instr{op: opLoadBools, mem: a})} })
}

func keepNonzero(p *program) {
	p.fillUnless(p.size, func(a address) vec { return p.nonzero(p.load(a)) })
}

// widen and narrow convert from and to elements of half the size.

func (p *program) widen(op opcode, convert func(vec) vec) {
	p.strip(func(at []address) {
		p.store(at[0], convert(vec{p.def(vector, instr{op: op, mem: at[1]})}))
	}, stream{"dst", p.size}, stream{"x", p.size / 2})
}

func (p *program) narrow(op opcode, convert func(vec) vec) {
	p.strip(func(at []address) {
		p.emit(instr{op: op, mem: at[0], args: convert(p.load(at[1]))})
	}, stream{"dst", p.size / 2}, stream{"x", p.size})
}

func unchanged(v vec) vec { return v }

func fromFloat16(p *program) { p.widen(opLoadHalf, unchanged) }
func toFloat16(p *program)   { p.narrow(opStoreHalf, unchanged) }
func toFloat64(p *program)   { p.widen(opLoadSingle, unchanged) }
func fromFloat64(p *program) { p.narrow(opStoreSingle, unchanged) }

// toOdd keeps 13 bits, the last of which tells whether any were dropped. That is
// two more than fp16 has, and few enough for the float32 of a subnormal bfloat16.
func toOdd(p *program) {
	const dropped = 1<<(53-13) - 1
	p.narrow(opStoreSingle, func(v vec) vec {
		sticky := p.addBits(p.and(v, p.bits(dropped)), p.bits(dropped))
		return p.and(p.or(v, sticky), p.bits(^uint64(dropped)))
	})
}

func fromBFloat16(p *program) {
	p.widen(opLoadUint16, func(v vec) vec { return p.shiftBits(v, 16) })
}

func toBFloat16(p *program) {
	p.narrow(opStoreUint16, func(v vec) vec {
		odd := p.and(p.shiftBits(v, -16), p.bits(1))
		rounded := p.addBits(p.addBits(v, p.bits(0x7fff)), odd)
		return p.shiftBits(p.choose(p.equal(v, v), rounded, p.or(v, p.bits(1<<22))), -16)
	})
}
