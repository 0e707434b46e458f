package simd

// LoadInt returns the integer or pointer at a.
func (p *Program) LoadInt(a Address) *Value { return p.def(scalar, instr{op: opLoadInt, mem: a}) }

// Int returns a field of the arguments: an integer, a pointer, or where a slice starts.
func (p *Program) Int(field string) *Value { return p.LoadInt(p.Field(field)) }

// BytesIn returns a field that counts elements, as a count of bytes.
func (p *Program) BytesIn(field string) *Value {
	v := p.Int(field)
	p.ShiftInt(v, Log2(p.Size))
	return v
}

// Pointer returns a new register that holds a.
func (p *Program) Pointer(a Address) *Value { return p.def(scalar, instr{op: opAddress, mem: a}) }

// CopyInt returns a new register that holds v.
func (p *Program) CopyInt(v *Value) *Value { return p.Pointer(Address{Base: v}) }

// ZeroInt returns a new register that holds zero.
func (p *Program) ZeroInt() *Value {
	v := p.CopyInt(p.args)
	p.SubInt(v, p.args)
	return v
}

// Multiples returns 0, stride, 2·stride and so on, n in all, for use as an Index. The first is nil.
func (p *Program) Multiples(stride *Value, n int) []*Value {
	all := []*Value{nil, stride}
	for len(all) < n {
		all = append(all, p.Pointer(Address{Base: all[len(all)-1], Index: stride}))
	}
	return all[:n]
}

func (p *Program) update(op opcode, imm int, args ...*Value) {
	p.emit(instr{op: op, args: args, imm: imm})
}

// Advance is v += by.
func (p *Program) Advance(v *Value, by int) { p.update(opAddInt, by, v) }

// AddInt is v += w.
func (p *Program) AddInt(v, w *Value) { p.update(opAddInt, 0, v, w) }

// SubInt is v -= w.
func (p *Program) SubInt(v, w *Value) { p.update(opSubInt, 0, v, w) }

// AndInt is v &= bits.
func (p *Program) AndInt(v *Value, bits int) { p.update(opAndInt, bits, v) }

// ShiftInt is v <<= by, or v >>= -by if that is negative.
func (p *Program) ShiftInt(v *Value, by int) {
	if by != 0 {
		p.update(opShiftInt, by, v)
	}
}

// IfAtLeast runs body if v >= limit. The name goes into a label.
func (p *Program) IfAtLeast(name string, v *Value, limit int, body func()) {
	end := p.newLabel(name + "End")
	p.emit(instr{op: opJumpIfLess, args: []*Value{v}, imm: limit, text: end})
	body()
	p.emit(instr{op: opLabel, text: end})
}

// IfAny runs body if the one mask m holds anywhere.
func (p *Program) IfAny(name string, m Vec, body func()) {
	end := p.newLabel(name + "End")
	p.emit(instr{op: opJumpIfNone, args: m, text: end})
	body()
	p.emit(instr{op: opLabel, text: end})
}

// DoWhile runs body, and again as long as v >= limit.
func (p *Program) DoWhile(name string, v *Value, limit int, body func()) {
	top := p.newLabel(name)
	p.emit(instr{op: opLabel, text: top})
	body()
	p.emit(instr{op: opJumpIfAtLeast, args: []*Value{v}, imm: limit, text: top})
}
