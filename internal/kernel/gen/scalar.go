package main

// field returns the address of an offset within the frame.
func (p *program) field(offset int) address { return address{base: p.frame, offset: offset} }

func (p *program) loadInt(offset int) *value {
	return p.def(scalar, instr{op: opLoadInt, mem: p.field(offset)})
}

// loadBytes loads a count of elements from the frame as a count of bytes.
func (p *program) loadBytes(offset int) *value {
	v := p.loadInt(offset)
	p.shiftInt(v, log2(p.size))
	return v
}

func (p *program) addressOf(a address) *value { return p.def(scalar, instr{op: opAddress, mem: a}) }
func (p *program) copyInt(v *value) *value    { return p.addressOf(address{base: v}) }

func (p *program) update(op opcode, imm int, args ...*value) {
	p.emit(instr{op: op, args: args, imm: imm})
}

func (p *program) advance(v *value, by int)  { p.update(opAddInt, by, v) }
func (p *program) addInt(v, w *value)        { p.update(opAddInt, 0, v, w) }
func (p *program) subInt(v, w *value)        { p.update(opSubInt, 0, v, w) }
func (p *program) andInt(v *value, bits int) { p.update(opAndInt, bits, v) }
func (p *program) shiftInt(v *value, by int) { p.update(opShiftInt, by, v) }

// firstElements returns the part that selects count elements.
func (p *program) firstElements(count *value) *value {
	return p.def(part, instr{op: opPart, args: []*value{count}})
}

// ifAtLeast runs body if v >= limit.
func (p *program) ifAtLeast(name string, v *value, limit int, body func()) {
	end := p.newLabel(name + "End")
	p.emit(instr{op: opJumpIfLess, args: []*value{v}, imm: limit, text: end})
	body()
	p.emit(instr{op: opLabel, text: end})
}

// ifAny runs body if the one mask m holds anywhere.
func (p *program) ifAny(name string, m vec, body func()) {
	end := p.newLabel(name + "End")
	p.emit(instr{op: opJumpIfNone, args: m, text: end})
	body()
	p.emit(instr{op: opLabel, text: end})
}

// repeat runs body and takes step from left, until left < limit.
func (p *program) repeat(name string, left *value, step, limit int, body func()) {
	top := p.newLabel(name)
	p.emit(instr{op: opLabel, text: top})
	body()
	p.advance(left, -step)
	p.emit(instr{op: opJumpIfAtLeast, args: []*value{left}, imm: limit, text: top})
}

// eachWhole runs body once for each whole step in left, and leaves the rest there.
func (p *program) eachWhole(name string, left *value, step int, body func()) {
	p.ifAtLeast(name, left, step, func() { p.repeat(name, left, step, step, body) })
}

// eachStarted runs body once for each step, whole or not, in left, which is positive.
func (p *program) eachStarted(name string, left *value, step int, body func()) {
	p.repeat(name, left, step, 1, body)
}
