package main

// A vec is a few vectors that undergo the same operations. Emitting each
// operation for all of them in turn interleaves independent dependency chains.
// A vec of one combines with a vec of any length.
type vec []*value

func (v vec) at(i int) *value { return v[i%len(v)] }

func (p *program) each(c class, op opcode, imm int, operands ...vec) vec {
	n := 0
	for _, v := range operands {
		n = max(n, len(v))
	}
	out := make(vec, n)
	for i := range out {
		in := instr{op: op, imm: imm}
		for _, v := range operands {
			in.args = append(in.args, v.at(i))
		}
		out[i] = p.def(c, in)
	}
	return out
}

func (p *program) add(a, b vec) vec            { return p.each(vector, opAdd, 0, a, b) }
func (p *program) sub(a, b vec) vec            { return p.each(vector, opSub, 0, a, b) }
func (p *program) mul(a, b vec) vec            { return p.each(vector, opMul, 0, a, b) }
func (p *program) div(a, b vec) vec            { return p.each(vector, opDiv, 0, a, b) }
func (p *program) max(a, b vec) vec            { return p.each(vector, opMax, 0, a, b) }
func (p *program) min(a, b vec) vec            { return p.each(vector, opMin, 0, a, b) }
func (p *program) mulAdd(a, b, c vec) vec      { return p.each(vector, opMulAdd, 0, a, b, c) }
func (p *program) mulSub(a, b, c vec) vec      { return p.each(vector, opMulSub, 0, a, b, c) }
func (p *program) subOrZero(m, a, b vec) vec   { return p.each(vector, opSub, 0, a, b, m) }
func (p *program) mulOrZero(m, a, b vec) vec   { return p.each(vector, opMul, 0, a, b, m) }
func (p *program) addIf(m, a, b vec) vec       { return p.each(vector, opAddIf, 0, a, b, m) }
func (p *program) keep(m, a vec) vec           { return p.each(vector, opKeep, 0, m, a) }
func (p *program) choose(m, a, b vec) vec      { return p.each(vector, opSelect, 0, m, a, b) }
func (p *program) equal(a, b vec) vec          { return p.each(mask, opEqual, 0, a, b) }
func (p *program) notEqual(a, b vec) vec       { return p.each(mask, opNotEqual, 0, a, b) }
func (p *program) notGreater(a, b vec) vec     { return p.each(mask, opNotGreater, 0, a, b) }
func (p *program) atLeast(a, b vec) vec        { return p.each(mask, opAtLeast, 0, a, b) }
func (p *program) and(a, b vec) vec            { return p.each(vector, opAnd, 0, a, b) }
func (p *program) or(a, b vec) vec             { return p.each(vector, opOr, 0, a, b) }
func (p *program) xor(a, b vec) vec            { return p.each(vector, opXor, 0, a, b) }
func (p *program) both(m, n vec) vec           { return p.each(mask, opBoth, 0, m, n) }
func (p *program) either(m, n vec) vec         { return p.each(mask, opEither, 0, m, n) }
func (p *program) addBits(a, b vec) vec        { return p.each(vector, opAddBits, 0, a, b) }
func (p *program) subBits(a, b vec) vec        { return p.each(vector, opSubBits, 0, a, b) }
func (p *program) shiftBits(a vec, by int) vec { return p.each(vector, opShiftBits, by, a) }

func (p *program) nonzero(a vec) vec { return p.notEqual(a, p.constant(0)) }
func (p *program) abs(a vec) vec     { return p.and(a, p.bits(1<<(8*p.size-1)-1)) }

// unzip is one stage of a transposition.
func (p *program) unzip(stage int, a, b vec) (evens, odds vec) {
	return p.each(vector, opEvens, stage, a, b), p.each(vector, opOdds, stage, a, b)
}

// across returns, in every element, all the elements of v combined by op.
func (p *program) across(v vec, op func(a, b vec) vec) vec {
	for stage := range log2(p.width()) {
		v = op(p.unzip(stage, v, v))
	}
	return v
}

// twoSum returns a + b and its rounding error.
func (p *program) twoSum(a, b vec) (sum, err vec) {
	sum = p.add(a, b)
	bPart := p.sub(sum, a)
	return sum, p.add(p.sub(a, p.sub(sum, bPart)), p.sub(b, bPart))
}

// twoSumOfPositives is twoSum in one operation fewer, for a, b ≥ 0.
func (p *program) twoSumOfPositives(a, b vec) (sum, err vec) {
	larger, smaller := p.max(a, b), p.min(a, b)
	sum = p.add(a, b)
	return sum, p.add(p.sub(larger, sum), smaller)
}

// horner evaluates c[0] + c[1]·x + ….
func (p *program) horner(x vec, c []vec) vec {
	y := c[len(c)-1]
	for i := len(c) - 2; i >= 0; i-- {
		y = p.mulAdd(y, x, c[i])
	}
	return y
}

func (p *program) load(a address) vec { return vec{p.def(vector, instr{op: opLoad, mem: a})} }

// broadcast returns the element at a in every element.
func (p *program) broadcast(a address) vec { return vec{p.def(vector, instr{op: opBroadcast, mem: a})} }

func (p *program) store(a address, v vec) { p.emit(instr{op: opStore, mem: a, args: v}) }

// loadPart loads the elements that only selects, and all if it is nil. The
// others are fill.
func (p *program) loadPart(a address, only *value, fill float64) vec {
	if only == nil {
		return p.load(a)
	}
	in := instr{op: opLoadPart, mem: a, args: []*value{only}}
	if fill != 0 {
		in.args = append(in.args, p.constant(fill)...)
	}
	return vec{p.def(vector, in)}
}

// operandAt is loadPart for a vector with one use, which can then read it from memory.
func (p *program) operandAt(a address, only *value, fill float64) vec {
	if only == nil {
		return vec{{class: vector, home: &a}}
	}
	return p.loadPart(a, only, fill)
}

// storePart stores the elements that only selects, and all if it is nil.
func (p *program) storePart(a address, only *value, v vec) {
	if only == nil {
		p.store(a, v)
		return
	}
	p.emit(instr{op: opStorePart, mem: a, args: []*value{only, v[0]}})
}

// variable returns a register that starts as v and can be assigned to.
func (p *program) variable(v vec) vec {
	out := p.each(vector, opCopy, 0, v)
	out[0].variable = true
	return out
}

// adopt makes a variable of v, which nothing else reads.
func (p *program) adopt(v vec) vec {
	v[0].variable = true
	return v
}

// assign copies v to a variable. If v has only just been computed, it is
// computed there instead.
func (p *program) assign(variable, v vec) {
	if last := p.cursor.items[len(p.cursor.items)-1].instr; last != nil && last.dst == v[0] {
		last.dst = variable[0]
		return
	}
	p.emit(instr{op: opCopy, dst: variable[0], args: v})
}

// invariant returns the vector at a, which the kernel does not change. It is
// loaded once while registers are to spare, and otherwise at each use.
func (p *program) invariant(a address) vec {
	if p.pinned[a] == nil {
		if len(p.pinned) >= p.pins {
			return vec{{class: vector, home: &a}}
		}
		p.within(p.entry, func() { p.pinned[a] = p.load(a)[0] })
	}
	return vec{p.pinned[a]}
}

// constant returns a vector with x in every element.
func (p *program) constant(x float64) vec { return p.invariant(p.pool.splat(p.floatBits(x), x)) }

// bits returns a vector with the given bits in every element.
func (p *program) bits(b uint64) vec { return p.invariant(p.pool.pattern(b)) }
