package main

import (
	"fmt"

	ops "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// bySize picks the form of an instruction for the target's elements.
func bySize[F any](m *amd64, single, double F) F {
	if m.size == 4 {
		return single
	}
	return double
}

func (m *amd64) lower(in *instr) {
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

func (m *amd64) lowerScalar(in *instr) {
	arg := func(i int) reg.Register { return m.register(in.args[i]) }
	switch in.op {
	case opComment:
		m.Comment(in.text)
	case opLabel:
		m.Label(in.text)
	case opJumpIfLess:
		m.CMPQ(arg(0), ops.I32(in.imm))
		m.JL(ops.LabelRef(in.text))
	case opJumpIfAtLeast:
		m.CMPQ(arg(0), ops.I32(in.imm))
		m.JGE(ops.LabelRef(in.text))
	case opJumpIfNone:
		if m.hasMaskRegisters() {
			m.KORTESTW(arg(0), arg(0))
		} else {
			m.VTESTPS(arg(0), arg(0))
		}
		m.JZ(ops.LabelRef(in.text))
	case opStoreInt:
		m.MOVQ(arg(0), m.memory(in.mem))
	case opArgument:
		m.Load(m.Param("f"), m.register(in.dst))
	case opLoadInt:
		m.MOVQ(m.memory(in.mem), m.register(in.dst))
	case opAddress:
		if in.mem == (address{base: in.mem.base}) {
			m.MOVQ(m.register(in.mem.base), m.register(in.dst))
		} else {
			m.LEAQ(m.memory(in.mem), m.register(in.dst))
		}
	case opAddInt:
		if len(in.args) == 2 {
			m.ADDQ(arg(1), arg(0))
		} else {
			m.ADDQ(ops.I32(in.imm), arg(0))
		}
	case opSubInt:
		m.SUBQ(arg(1), arg(0))
	case opShiftInt:
		if in.imm > 0 {
			m.SHLQ(ops.U8(in.imm), arg(0))
		} else {
			m.SHRQ(ops.U8(-in.imm), arg(0))
		}
	case opAndInt:
		m.ANDQ(ops.I32(in.imm), arg(0))
	case opPart:
		m.firstElements(arg(0), m.register(in.dst))
		if !m.hasMaskRegisters() && m.stored[in.dst] {
			m.counts[in.dst] = m.GP64()
			m.MOVQ(arg(0), m.counts[in.dst])
		}
	}
}

func (m *amd64) firstElements(count, dst reg.Register) {
	if m.hasMaskRegisters() {
		bits := m.GP64()
		m.MOVQ(ops.I32(-1), bits)
		m.BZHIQ(count, bits, bits)
		m.KMOVW(bits.As32(), dst)
		return
	}
	var positions []uint64
	for i := range m.width() {
		positions = append(positions, uint64(i))
	}
	low := m.XMM()
	m.VMOVQ(count, low)
	bySize(m, m.VPBROADCASTD, m.VPBROADCASTQ)(low, dst)
	bySize(m, m.VPCMPGTD, m.VPCMPGTQ)(m.memory(m.pool.add("positions", positions)), dst, dst)
}

func (m *amd64) lowerMemory(in *instr) {
	mem := m.memory(in.mem)
	arg := func(i int) reg.Register { return m.loaded(in.args[i]) }
	switch in.op {
	case opLoad:
		m.VMOVUPS(mem, m.register(in.dst))
	case opStore:
		m.VMOVUPS(arg(0), mem)
	case opLoadGroup:
		switch dst := m.register(in.dst); {
		case in.imm == 0:
			m.VMOVUPS(mem, dst.(reg.Vec).AsX())
		case m.bytes == 64:
			m.VINSERTF32X4(ops.U8(in.imm), mem, arg(0), dst)
		default:
			m.VINSERTF128(ops.U8(1), mem, arg(0), dst)
		}
	case opStoreGroup:
		switch {
		case in.imm == 0:
			m.VMOVUPS(arg(0).(reg.Vec).AsX(), mem)
		case m.bytes == 64:
			m.VEXTRACTF32X4(ops.U8(in.imm), arg(0), mem)
		default:
			m.VEXTRACTF128(ops.U8(1), arg(0), mem)
		}
	case opLoadPart:
		m.loadPart(in, mem)
	case opStorePart:
		switch count := m.counts[in.args[0]]; {
		case m.hasMaskRegisters():
			bySize(m, m.VMOVUPS, m.VMOVUPD)(arg(1), arg(0), mem)
		case count == nil:
			m.VMASKMOVPS(arg(1), arg(0), mem)
		default:
			m.storePart(count, arg(1).(reg.VecVirtual), mem)
		}
	case opBroadcast, opLoadElement:
		bySize(m, m.VBROADCASTSS, m.VBROADCASTSD)(mem, m.register(in.dst))
	case opPrefetch:
		m.PREFETCHT0(mem)
	case opStoreAny:
		bits := m.GP64()
		if m.hasMaskRegisters() {
			m.KMOVW(arg(0), bits.As32())
		} else {
			m.VMOVMSKPS(arg(0), bits.As32())
		}
		m.MOVQ(bits, mem)
	case opLoadBools:
		wide := m.newVector()
		bySize(m, m.VPMOVZXBD, m.VPMOVZXBQ)(mem, wide)
		bySize(m, m.VPCMPGTD, m.VPCMPGTQ)(m.memory(m.pool.splat(0, 0)), wide, m.register(in.dst))
	case opLoadHalf:
		m.VCVTPH2PS(mem, m.register(in.dst))
	case opStoreHalf:
		m.VCVTPS2PH(ops.U8(0), arg(0), mem)
	case opLoadSingle:
		m.VCVTPS2PD(mem, m.register(in.dst))
	case opStoreSingle:
		m.VMOVUPS(m.singles(arg(0)), mem)
	case opStoreFirst:
		bySize(m, m.VMOVSS, m.VMOVSD)(arg(0).(reg.Vec).AsX(), mem)
	case opLoadUint16:
		m.VPMOVZXWD(mem, m.register(in.dst))
	case opStoreUint16:
		if m.hasMaskRegisters() {
			m.VPMOVDW(arg(0), mem)
			return
		}
		packed := m.YMM()
		m.VPACKUSDW(arg(0), arg(0), packed)
		m.VPERMQ(ops.U8(0b1000), packed, packed)
		m.VMOVUPS(packed.AsX(), mem)
	}
}

// singles rounds a vector of float64 into a register of half its size.
func (m *amd64) singles(a reg.Register) reg.Register {
	if m.bytes == 64 {
		narrow := m.YMM()
		m.VCVTPD2PS(a, narrow)
		return narrow
	}
	narrow := m.XMM()
	m.VCVTPD2PSY(a, narrow)
	return narrow
}

func (m *amd64) loadPart(in *instr, mem ops.Mem) {
	only, filled := m.register(in.args[0]), len(in.args) == 2
	switch {
	case m.hasMaskRegisters() && filled:
		bySize(m, m.VMOVUPS, m.VMOVUPD)(mem, only, m.overwrite(in, 1))
	case m.hasMaskRegisters():
		bySize(m, m.VMOVUPS_Z, m.VMOVUPD_Z)(mem, only, m.register(in.dst))
	default:
		dst := m.register(in.dst)
		if m.crowded {
			m.VMASKMOVPS(mem, only, dst)
		} else {
			m.loadWithinPage(mem, only, dst)
		}
		if filled {
			m.VBLENDVPS(only, dst, m.loaded(in.args[1]), dst)
		}
	}
}

func (m *amd64) newLabel(stem string) ops.LabelRef {
	m.labels++
	return ops.LabelRef(fmt.Sprint(stem, m.labels))
}

// loadWithinPage is a masked load, which takes AMD's first Zen ten cycles. A whole
// one is as safe unless it would reach into another page.
func (m *amd64) loadWithinPage(mem ops.Mem, only, dst reg.Register) {
	end, masked, loaded := m.GP64(), m.newLabel("masked"), m.newLabel("loaded")
	m.LEAQ(mem.Offset(32), end)
	m.TESTQ(ops.U32(4096-32), end)
	m.JZ(masked)
	m.VANDPS(mem, only, dst)
	m.JMP(loaded)
	m.Label(string(masked))
	m.VMASKMOVPS(mem, only, dst)
	m.Label(string(loaded))
}

// storePart stores the first count elements of v, a power of two at a time. A
// masked store takes AMD's processors twenty cycles, and these branches are predictable.
func (m *amd64) storePart(count reg.Register, v reg.VecVirtual, mem ops.Mem) {
	at, rest := m.GP64(), m.XMM()
	m.LEAQ(mem, at)
	m.VMOVUPS(v.AsX(), rest)
	for bytes := 32; bytes >= m.size; bytes /= 2 {
		next, here := m.newLabel("stored"), ops.Mem{Base: at}
		m.TESTQ(ops.U32(bytes/m.size), count)
		m.JZ(next)
		switch bytes {
		case 32:
			m.VMOVUPS(v, here)
		case 16:
			m.VMOVUPS(rest, here)
			m.VEXTRACTF128(ops.U8(1), v, rest)
		case 8:
			m.VMOVSD(rest, here)
			m.VUNPCKHPD(rest, rest, rest)
		case 4:
			m.VMOVSS(rest, here)
		}
		m.ADDQ(ops.U8(bytes), at)
		m.Label(string(next))
	}
}

// The predicates of VCMPPS.
var predicates = map[opcode]ops.U8{opEqual: 0x00, opNotEqual: 0x04, opNotGreater: 0x1a, opAtLeast: 0x1d}

type (
	plainForm  = func(...ops.Op)
	zeroedForm = func(b, a, mask, dst ops.Op)
)

func (m *amd64) lowerFloat(in *instr) {
	args := in.args
	switch in.op {
	case opZero:
		dst := m.register(in.dst)
		m.VXORPS(dst, dst, dst)
	case opCopy:
		m.VMOVUPS(m.operand(args[0]), m.register(in.dst))
	case opAdd:
		m.maskable(in, bySize(m, m.VADDPS, m.VADDPD), bySize(m, m.VADDPS_Z, m.VADDPD_Z))
	case opSub:
		m.maskable(in, bySize(m, m.VSUBPS, m.VSUBPD), bySize(m, m.VSUBPS_Z, m.VSUBPD_Z))
	case opMul:
		m.maskable(in, bySize(m, m.VMULPS, m.VMULPD), bySize(m, m.VMULPS_Z, m.VMULPD_Z))
	case opDiv:
		m.binary(in, bySize(m, m.VDIVPS, m.VDIVPD))
	case opRoundToSingle:
		m.VCVTPS2PD(m.singles(m.loaded(args[0])), m.register(in.dst))
	case opMax:
		m.binary(in, bySize(m, m.VMAXPS, m.VMAXPD))
	case opMin:
		m.binary(in, bySize(m, m.VMINPS, m.VMINPD))
	case opMulAdd, opMulAddElement:
		if len(args) == 4 {
			bySize(m, m.VFMADD213PS_Z, m.VFMADD213PD_Z)(m.operand(args[2]), m.loaded(args[0]), m.register(args[3]), m.overwrite(in, 1))
			return
		}
		m.fused(in, bySize(m, m.VFMADD132PS, m.VFMADD132PD), bySize(m, m.VFMADD213PS, m.VFMADD213PD), bySize(m, m.VFMADD231PS, m.VFMADD231PD))
	case opMulSub:
		m.fused(in, bySize(m, m.VFNMADD132PS, m.VFNMADD132PD), bySize(m, m.VFNMADD213PS, m.VFNMADD213PD), bySize(m, m.VFNMADD231PS, m.VFNMADD231PD))
	case opAddIf:
		add := bySize(m, m.VADDPS, m.VADDPD)
		if m.hasMaskRegisters() {
			sum := m.overwrite(in, 0)
			add(m.operand(args[1]), sum, m.register(args[2]), sum)
			return
		}
		term := m.newVector()
		m.VANDPS(m.operand(args[1]), m.register(args[2]), term)
		add(m.operand(args[0]), term, m.register(in.dst))
	case opKeep:
		if m.hasMaskRegisters() {
			bySize(m, m.VMOVUPS_Z, m.VMOVUPD_Z)(m.operand(args[1]), m.register(args[0]), m.register(in.dst))
		} else {
			m.binary(in, m.VANDPS)
		}
	case opSelect:
		if m.hasMaskRegisters() {
			bySize(m, m.VBLENDMPS, m.VBLENDMPD)(m.operand(args[1]), m.loaded(args[2]), m.register(args[0]), m.register(in.dst))
		} else {
			m.VBLENDVPS(m.register(args[0]), m.operand(args[1]), m.loaded(args[2]), m.register(in.dst))
		}
	default:
		bySize(m, m.VCMPPS, m.VCMPPD)(predicates[in.op], m.operand(args[1]), m.loaded(args[0]), m.register(in.dst))
	}
}

func (m *amd64) binary(in *instr, form plainForm) {
	form(m.operand(in.args[1]), m.loaded(in.args[0]), m.register(in.dst))
}

func (m *amd64) maskable(in *instr, form plainForm, zeroed zeroedForm) {
	dst := m.register(in.dst)
	switch {
	case len(in.args) == 2:
		m.binary(in, form)
	case m.hasMaskRegisters():
		zeroed(m.operand(in.args[1]), m.loaded(in.args[0]), m.register(in.args[2]), dst)
	default:
		m.binary(in, form)
		m.VANDPS(m.register(in.args[2]), dst, dst)
	}
}

// fused picks the form of a multiply-add that overwrites a dead register.
func (m *amd64) fused(in *instr, form132, form213, form231 plainForm) {
	args := in.args
	if in.dead[2] || args[2] == in.dst {
		a, b := args[0], args[1]
		if a.home != nil {
			a, b = b, a
		}
		form231(m.operand(b), m.loaded(a), m.overwrite(in, 2))
		return
	}
	// A factor in memory is as good as dead: loading it is no extra copy.
	factor := 0
	if !in.dead[0] && (in.dead[1] || args[1].home != nil) {
		factor = 1
	}
	if other := args[1-factor]; other.home != nil {
		form132(m.operand(other), m.loaded(args[2]), m.overwrite(in, factor))
	} else {
		form213(m.operand(args[2]), m.register(other), m.overwrite(in, factor))
	}
}

func (m *amd64) lowerBits(in *instr) {
	switch in.op {
	case opAnd:
		m.binary(in, m.VANDPS)
	case opOr:
		m.binary(in, m.VORPS)
	case opXor:
		m.binary(in, m.VXORPS)
	case opBoth:
		m.combine(in, m.KANDW, m.VANDPS)
	case opEither:
		m.combine(in, m.KORW, m.VORPS)
	case opAddBits:
		m.binary(in, bySize(m, m.VPADDD, m.VPADDQ))
	case opSubBits:
		m.binary(in, bySize(m, m.VPSUBD, m.VPSUBQ))
	case opShiftBits:
		shift, by := bySize(m, m.VPSLLD, m.VPSLLQ), in.imm
		if by < 0 {
			shift, by = bySize(m, m.VPSRLD, m.VPSRLQ), -by
		}
		shift(ops.U8(by), m.loaded(in.args[0]), m.register(in.dst))
	case opLookup:
		m.lookup(in)
	case opEvens, opOdds:
		m.unzip(in)
	}
}

// combine lowers an operation on two masks.
func (m *amd64) combine(in *instr, inMaskRegisters func(b, a, dst ops.Op), inVectors plainForm) {
	if m.hasMaskRegisters() {
		inMaskRegisters(m.register(in.args[1]), m.register(in.args[0]), m.register(in.dst))
	} else {
		m.binary(in, inVectors)
	}
}

func (m *amd64) lookup(in *instr) {
	index, table := m.register(in.args[0]), in.args[1:]
	switch {
	case m.size == 4 && m.entries == 4:
		m.VPERMILPS(index, m.loaded(table[0]), m.register(in.dst))
	case m.size == 4:
		m.VPERMPS(m.operand(table[0]), index, m.register(in.dst))
	case m.hasMaskRegisters():
		m.VPERMI2PD(m.operand(table[1]), m.loaded(table[0]), m.overwrite(in, 0))
	default:
		twice, dst := m.YMM(), m.register(in.dst)
		m.VMOVSLDUP(index, twice)
		m.VPERMPS(m.operand(table[0]), twice, dst)
		m.VPERMPS(m.operand(table[1]), twice, twice)
		m.VBLENDPS(ops.U8(0xaa), twice, dst, dst)
	}
}

func (m *amd64) unzip(in *instr) {
	a, b, dst := m.register(in.args[0]), m.register(in.args[1]), m.register(in.dst)
	odd := int(in.op - opEvens)
	alternate := [...]ops.U8{0x88, 0xdd}[odd]
	switch withinGroups := in.imm < log2(16/m.size); {
	case withinGroups && m.size == 4:
		m.VSHUFPS(alternate, b, a, dst)
	case withinGroups:
		[...]plainForm{m.VUNPCKLPD, m.VUNPCKHPD}[odd](b, a, dst)
	case m.hasMaskRegisters():
		m.VSHUFF32X4(alternate, b, a, dst)
	case odd == 0: // VPERM2F128 would serve for both, but is microcode on the first Zen
		m.VINSERTF128(ops.U8(1), b.(reg.Vec).AsX(), a, dst)
	default:
		high := m.YMM()
		m.VEXTRACTF128(ops.U8(1), a, high.AsX())
		m.VBLENDPS(ops.U8(0xf0), b, high, dst)
	}
}
