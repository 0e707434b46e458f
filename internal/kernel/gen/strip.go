package main

// The passes over one strip of n contiguous elements, n a positive multiple of
// the vector's width.

// A stream is a slice of the frame and the size of its elements.
type stream struct {
	field string
	size  int
}

func (p *program) floats(o operand) stream { return stream{string(o), p.size} }

var (
	bools  = stream{"bools", 1}
	halves = stream{"halves", 2}
)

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

func (p *program) fillUnless(condition stream, holds func(address) vec) {
	fill := p.broadcast(p.field(p.offset("fill")))
	p.strip(func(at []address) {
		p.store(at[0], p.choose(holds(at[2]), p.load(at[1]), fill))
	}, p.floats(operandDst), p.floats(operandX), condition)
}

func keepTrue(p *program) {
	p.fillUnless(bools, func(a address) vec { return vec{p.def(mask, instr{op: opLoadBools, mem: a})} })
}

func keepNonzero(p *program) {
	p.fillUnless(p.floats(operandG), func(a address) vec { return p.nonzero(p.load(a)) })
}

func (p *program) widen(op opcode, convert func(vec) vec) {
	p.strip(func(at []address) {
		p.store(at[0], convert(vec{p.def(vector, instr{op: op, mem: at[1]})}))
	}, p.floats(operandDst), halves)
}

func (p *program) narrow(op opcode, convert func(vec) vec) {
	p.strip(func(at []address) {
		p.emit(instr{op: op, mem: at[0], args: convert(p.load(at[1]))})
	}, halves, p.floats(operandX))
}

func unchanged(v vec) vec { return v }

func fromFloat16(p *program) { p.widen(opLoadHalf, unchanged) }
func toFloat16(p *program)   { p.narrow(opStoreHalf, unchanged) }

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
