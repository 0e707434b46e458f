package simd

import (
	"fmt"
	"strings"
)

func (m *arm64) lower(in *instr) {
	switch {
	case in.op <= opPart:
		m.lowerScalar(in)
	case in.op <= opStoreUint16:
		m.lowerMemory(in)
	case in.op <= opAtLeast:
		m.lowerFloat(in)
	default:
		m.lowerBits(in)
	}
}

func unlowered(in *instr) string { return fmt.Sprintf("opcode %d has no lowering to NEON", in.op) }

func (m *arm64) lowerScalar(in *instr) {
	arg := func(i int) string { return m.gpr(in.args[i]) }
	switch in.op {
	case opLabel:
		m.label(in.text)
	case opJumpIfLess:
		m.op("CMP", immediate(in.imm), arg(0))
		m.op("BLT", in.text)
	case opJumpIfAtLeast:
		m.op("CMP", immediate(in.imm), arg(0))
		m.op("BGE", in.text)
	case opJumpIfNone:
		count := m.temporaryGPR()
		m.op("FMOVD", m.countOf(in).whole(), count)
		m.op("CBZ", count, in.text)
	case opArgument:
		m.op("MOVD", "a+0(FP)", m.gpr(in.dst))
	case opLoadInt:
		m.op("MOVD", m.memory(in.mem), m.gpr(in.dst))
	case opAddress:
		m.computeAddress(m.gpr(in.dst), in.mem)
	case opAddInt:
		switch {
		case len(in.args) == 2:
			m.op("ADD", arg(1), arg(0))
		case in.imm < 0:
			m.op("SUB", immediate(-in.imm), arg(0))
		default:
			m.op("ADD", immediate(in.imm), arg(0))
		}
	case opSubInt:
		m.op("SUB", arg(1), arg(0))
	case opShiftInt:
		if in.imm > 0 {
			m.op("LSL", immediate(in.imm), arg(0))
		} else {
			m.op("LSR", immediate(-in.imm), arg(0))
		}
	case opAndInt:
		m.op("AND", immediate(in.imm), arg(0))
	case opPart:
		m.op("MOVD", arg(0), m.gpr(in.dst))
	default:
		panic(unlowered(in))
	}
}

func (m *arm64) lowerMemory(in *instr) {
	switch in.op {
	case opLoad, opLoadGroup:
		m.op("FMOVQ", m.memory(in.mem), m.dst(in).whole())
	case opStore, opStoreGroup:
		m.op("FMOVQ", m.arg(in, 0).whole(), m.memory(in.mem))
	case opLoadPart:
		count, at := m.gpr(in.args[0]), m.pointer(in.mem)
		var dst vreg
		if len(in.args) == 2 {
			dst = m.overwrite(in, 1)
		} else {
			dst = m.dst(in)
			m.op("VMOVI", "$0", dst.bytes())
		}
		m.eachElement(count, at, dst, func(mem, element string) { m.op("VLD1.P", mem, element) })
	case opStorePart:
		m.eachElement(m.gpr(in.args[0]), m.pointer(in.mem), m.arg(in, 1), func(mem, element string) { m.op("VST1.P", element, mem) })
	case opBroadcast:
		m.broadcast(in, m.Size)
	case opLoadElement:
		m.loadElement(in)
	case opPrefetch:
		m.op("PRFM", m.memory(in.mem), "PLDL1KEEP")
	case opStoreAny:
		m.op("FMOVD", m.countOf(in).whole(), m.memory(in.mem))
	case opLoadBools:
		dst := m.broadcast(in, m.Width())
		for size := 1; size < m.Size; size *= 2 {
			m.zeroExtend(dst, size)
		}
		m.op("VCMTST", m.elements(dst), m.elements(dst), m.elements(dst))
	case opStoreBytes:
		a, narrow := m.arg(in, 0), m.temporaryVreg()
		for range Log2(m.Size) {
			m.op("VUZP1", a.bytes(), a.bytes(), narrow.bytes())
			a = narrow
		}
		m.op("VST1", narrow.as(ByFormat(m.Format, "S[0]", "H[0]")), "("+m.pointer(in.mem)+")")
	case opLoadHalf:
		dst := m.loadLowHalf(in)
		m.unary("VFCVTL", dst, "H4", dst, "S4")
	case opStoreHalf:
		a, narrow := m.arg(in, 0), m.temporaryVreg()
		m.unary("VFCVTN", a, "S4", narrow, "H4")
		m.op("FMOVD", narrow.whole(), m.memory(in.mem))
	case opLoadSingle:
		dst := m.loadLowHalf(in)
		m.unary("VFCVTL", dst, "S2", dst, "D2")
	case opStoreSingle:
		a, narrow := m.arg(in, 0), m.temporaryVreg()
		m.unary("VFCVTN", a, "D2", narrow, "S2")
		m.op("FMOVD", narrow.whole(), m.memory(in.mem))
	case opStoreFirst:
		m.op(map[int]string{4: "FMOVS", 8: "FMOVD"}[m.Size], m.arg(in, 0).whole(), m.memory(in.mem))
	case opLoadUint16:
		m.zeroExtend(m.loadLowHalf(in), 2)
	case opStoreUint16:
		a, narrow := m.arg(in, 0), m.temporaryVreg()
		m.op("VUZP1", a.as("H8"), a.as("H8"), narrow.as("H8"))
		m.op("FMOVD", narrow.whole(), m.memory(in.mem))
	default:
		panic(unlowered(in))
	}
}

// countOf returns a register whose low word is nonzero if in's mask holds anywhere.
func (m *arm64) countOf(in *instr) vreg {
	holds, sum := m.arg(in, 0), m.temporaryVreg()
	if m.inverted[in.args[0]] {
		m.unary("VMVN", holds, "B16", sum, "B16")
		holds = sum
	}
	m.op("VUADDLV", holds.bytes(), fmt.Sprint("V", int(sum)))
	return sum
}

// eachElement moves the first count elements of r one by one, since NEON has
// no masked load or store. Each move advances the pointer at.
func (m *arm64) eachElement(count, at string, r vreg, move func(mem, element string)) {
	m.labels++
	end := fmt.Sprint("partEnd", m.labels)
	for i := range m.Width() {
		if i%2 == 0 {
			m.op("CMP", immediate(i+1), count)
			m.op("BLT", end)
		} else {
			m.op("BEQ", end)
		}
		move(fmt.Sprintf("%d(%s)", m.Size, at), r.as(fmt.Sprintf("%c[%d]", arrangements[m.Size][0], i)))
	}
	m.label(end)
}

// broadcast fills in's destination with copies of size bytes of its memory.
func (m *arm64) broadcast(in *instr, size int) vreg {
	at, dst := m.pointer(in.mem), m.dst(in)
	m.op("VLD1R", "("+at+")", "["+dst.as(arrangements[size])+"]")
	return dst
}

// loadElement fills only the first element, which unlike a broadcast takes no vector pipe.
func (m *arm64) loadElement(in *instr) {
	var mem string
	if a := in.mem; a.Index != nil && a.Offset == 0 {
		mem = fmt.Sprintf("(%s)(%s)", m.gpr(a.Base), m.gpr(a.Index))
	} else {
		mem = m.memory(a)
	}
	m.op(map[int]string{4: "FMOVS", 8: "FMOVD"}[m.Size], mem, m.dst(in).whole())
}

func (m *arm64) loadLowHalf(in *instr) vreg {
	mem, dst := m.memory(in.mem), m.dst(in)
	m.op("FMOVD", mem, dst.whole())
	return dst
}

// zeroExtend doubles the size of the elements in the low half of r.
func (m *arm64) zeroExtend(r vreg, size int) {
	low := fmt.Sprintf("%c%d", arrangements[size][0], 8/size)
	m.op("VUXTL", r.as(low), r.as(arrangements[2*size]))
}

func (m *arm64) lowerFloat(in *instr) {
	switch in.op {
	case opZero:
		m.op("VMOVI", "$0", m.dst(in).bytes())
	case opCopy:
		m.overwrite(in, 0)
	case opAdd:
		m.arithmetic(in, "VFADD")
	case opSub:
		m.arithmetic(in, "VFSUB")
	case opMul:
		m.arithmetic(in, "VFMUL")
	case opDiv:
		m.arithmetic(in, "VFDIV")
	case opMax:
		m.arithmetic(in, "VFMAX")
	case opMin:
		m.arithmetic(in, "VFMIN")
	case opMulAdd:
		m.fused(in, "VFMLA")
	case opMulAddElement:
		m.mulAddElement(m.arg(in, 0), m.arg(in, 1), m.overwrite(in, 2))
	case opNegMulAdd:
		m.fused(in, "VFMLS")
	case opAddIf:
		a, b, term := m.arg(in, 0), m.arg(in, 1), m.temporaryVreg()
		m.keep(m.maskArg(in, 2), b, term)
		m.float("VFADD", a, term, m.dst(in))
	case opMasked:
		m.keep(m.maskArg(in, 0), m.arg(in, 1), m.dst(in))
	case opSelect:
		m.choose(in)
	case opNotEqual:
		m.arithmetic(in, "VFCMEQ")
		m.inverted[in.dst] = true
	case opNotGreater:
		m.arithmetic(in, "VFCMGT")
		m.inverted[in.dst] = true
	case opEqual:
		m.arithmetic(in, "VFCMEQ")
	case opAtLeast:
		m.arithmetic(in, "VFCMGE")
	default:
		panic(unlowered(in))
	}
}

// arithmetic lowers an operation on two vectors and perhaps a mask.
func (m *arm64) arithmetic(in *instr, mnemonic string) {
	a, b := m.arg(in, 0), m.arg(in, 1)
	if len(in.args) == 2 {
		m.float(mnemonic, a, b, m.dst(in))
		return
	}
	unmasked := m.temporaryVreg()
	m.float(mnemonic, a, b, unmasked)
	m.keep(m.maskArg(in, 2), unmasked, m.dst(in))
}

// fused lowers a multiply-add, which always overwrites its addend.
func (m *arm64) fused(in *instr, mnemonic string) {
	a, b := m.arg(in, 0), m.arg(in, 1)
	m.op(mnemonic, m.elements(b), m.elements(a), m.elements(m.overwrite(in, 2)))
}

// A heldMask is a mask's register, which may hold its complement.
type heldMask struct {
	vreg
	inverted bool
}

func (m *arm64) maskArg(in *instr, i int) heldMask {
	return heldMask{m.arg(in, i), m.inverted[in.args[i]]}
}

// keep writes dst = a where the mask holds, and zero elsewhere.
func (m *arm64) keep(where heldMask, a, dst vreg) {
	if where.inverted {
		m.andNot(a, where.vreg, dst)
	} else {
		m.op("VAND", where.bytes(), a.bytes(), dst.bytes())
	}
}

// choose picks the form of a selection that overwrites an expiring register.
func (m *arm64) choose(in *instr) {
	set, unset := 1, 2
	if m.inverted[in.args[0]] {
		set, unset = unset, set
	}
	bytes := func(i int) string { return m.arg(in, i).bytes() }
	switch {
	case m.expires(in.args[0]):
		m.op("VBSL", bytes(unset), bytes(set), m.overwrite(in, 0).bytes())
	case m.expires(in.args[set]):
		m.op("VBIF", bytes(0), bytes(unset), m.overwrite(in, set).bytes())
	default:
		m.op("VBIT", bytes(0), bytes(set), m.overwrite(in, unset).bytes())
	}
}

func (m *arm64) lowerBits(in *instr) {
	binary := func(mnemonic string, name func(vreg) string) {
		a, b := m.arg(in, 0), m.arg(in, 1)
		m.op(mnemonic, name(b), name(a), name(m.dst(in)))
	}
	switch in.op {
	case opAnd:
		binary("VAND", vreg.bytes)
	case opOr:
		binary("VORR", vreg.bytes)
	case opXor:
		binary("VEOR", vreg.bytes)
	case opBoth, opEither:
		m.combine(in)
	case opAddBits:
		binary("VADD", m.elements)
	case opSubBits:
		binary("VSUB", m.elements)
	case opShiftBits:
		shift, by := "VSHL", in.imm
		if by < 0 {
			shift, by = "VUSHR", -by
		}
		m.op(shift, immediate(by), m.elements(m.arg(in, 0)), m.elements(m.dst(in)))
	case opLookup:
		m.lookup(in)
	case opEvens:
		binary("VUZP1", m.elements)
	case opOdds:
		binary("VUZP2", m.elements)
	default:
		panic(unlowered(in))
	}
}

// combine lowers opBoth, and opEither as the complement of both complements.
func (m *arm64) combine(in *instr) {
	either := in.op == opEither
	a, b := m.maskArg(in, 0), m.maskArg(in, 1)
	a.inverted, b.inverted = a.inverted != either, b.inverted != either
	m.inverted[in.dst] = either
	switch {
	case !a.inverted:
		m.keep(b, a.vreg, m.dst(in))
	case !b.inverted:
		m.keep(a, b.vreg, m.dst(in))
	default:
		m.op("VORR", b.bytes(), a.bytes(), m.dst(in).bytes())
		m.inverted[in.dst] = !either
	}
}

// lookup spreads each element's low byte over the element, replaces all but the
// index in each copy with the byte's number, and looks that up. See byteTable.
func (m *arm64) lookup(in *instr) {
	var table []string
	for i := 3; i < len(in.args); i++ {
		table = append(table, m.arg(in, i).bytes())
	}
	starts, byteNumbers := m.arg(in, 1).bytes(), m.arg(in, 2).bytes()
	index, positions := m.arg(in, 0).bytes(), m.temporaryVreg().bytes()
	m.op("VTBL", starts, "["+index+"]", positions)
	m.op("VSLI", immediate(Log2(m.TableSize())), byteNumbers, positions)
	m.op("VTBL", positions, "["+strings.Join(table, ", ")+"]", m.dst(in).bytes())
}
