package simd

import (
	"fmt"

	ops "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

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
	case opArgument:
		m.Load(m.Param("a"), m.register(in.dst))
	case opLoadInt:
		m.MOVQ(m.memory(in.mem), m.register(in.dst))
	case opAddress:
		if in.mem == (Address{Base: in.mem.Base}) {
			m.MOVQ(m.register(in.mem.Base), m.register(in.dst))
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
	for i := range m.Width() {
		positions = append(positions, uint64(i))
	}
	low := m.XMM()
	m.VMOVQ(count, low)
	ByFormat(m.Format, m.VPBROADCASTD, m.VPBROADCASTQ)(low, dst)
	ByFormat(m.Format, m.VPCMPGTD, m.VPCMPGTQ)(m.memory(m.constants.add("positions", positions)), dst, dst)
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
		case m.Bytes == 64:
			m.VINSERTF32X4(ops.U8(in.imm), mem, arg(0), dst)
		default:
			m.VINSERTF128(ops.U8(1), mem, arg(0), dst)
		}
	case opStoreGroup:
		switch {
		case in.imm == 0:
			m.VMOVUPS(arg(0).(reg.Vec).AsX(), mem)
		case m.Bytes == 64:
			m.VEXTRACTF32X4(ops.U8(in.imm), arg(0), mem)
		default:
			m.VEXTRACTF128(ops.U8(1), arg(0), mem)
		}
	case opLoadPart:
		m.loadPart(in, mem)
	case opStorePart:
		switch count := m.counts[in.args[0]]; {
		case m.hasMaskRegisters():
			ByFormat(m.Format, m.VMOVUPS, m.VMOVUPD)(arg(1), arg(0), mem)
		case count == nil:
			m.VMASKMOVPS(arg(1), arg(0), mem)
		default:
			m.storePart(count, arg(1).(reg.VecVirtual), mem)
		}
	case opBroadcast, opLoadElement:
		ByFormat(m.Format, m.VBROADCASTSS, m.VBROADCASTSD)(mem, m.register(in.dst))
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
		ByFormat(m.Format, m.VPMOVZXBD, m.VPMOVZXBQ)(mem, wide)
		ByFormat(m.Format, m.VPCMPGTD, m.VPCMPGTQ)(m.memory(m.constants.splat(0, 0)), wide, m.register(in.dst))
	case opStoreBytes:
		m.storeBytes(arg(0), mem)
	case opLoadHalf:
		m.VCVTPH2PS(mem, m.register(in.dst))
	case opStoreHalf:
		m.VCVTPS2PH(ops.U8(0), arg(0), mem)
	case opLoadSingle:
		m.VCVTPS2PD(mem, m.register(in.dst))
	case opStoreSingle:
		m.VMOVUPS(m.singles(arg(0)), mem)
	case opStoreFirst:
		ByFormat(m.Format, m.VMOVSS, m.VMOVSD)(arg(0).(reg.Vec).AsX(), mem)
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

// storeBytes narrows elements that are below 128.
func (m *amd64) storeBytes(v reg.Register, mem ops.Mem) {
	if m.hasMaskRegisters() {
		ByFormat(m.Format, m.VPMOVDB, m.VPMOVQB)(v, mem)
		return
	}
	packed := m.XMM()
	m.VEXTRACTI128(ops.U8(1), v, packed)
	m.VPACKUSDW(packed, v.(reg.Vec).AsX(), packed)
	if m.Format == Double {
		m.VPACKUSDW(packed, packed, packed)
	}
	m.VPACKUSWB(packed, packed, packed)
	ByFormat(m.Format, m.VMOVSD, m.VMOVSS)(packed, mem)
}

// singles rounds a vector of float64 into a register of half its size.
func (m *amd64) singles(a reg.Register) reg.Register {
	if m.Bytes == 64 {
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
		ByFormat(m.Format, m.VMOVUPS, m.VMOVUPD)(mem, only, m.overwrite(in, 1))
	case m.hasMaskRegisters():
		ByFormat(m.Format, m.VMOVUPS_Z, m.VMOVUPD_Z)(mem, only, m.register(in.dst))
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
	for bytes := 32; bytes >= m.Size; bytes /= 2 {
		next, here := m.newLabel("stored"), ops.Mem{Base: at}
		m.TESTQ(ops.U32(bytes/m.Size), count)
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
		m.maskable(in, ByFormat(m.Format, m.VADDPS, m.VADDPD), ByFormat(m.Format, m.VADDPS_Z, m.VADDPD_Z))
	case opSub:
		m.maskable(in, ByFormat(m.Format, m.VSUBPS, m.VSUBPD), ByFormat(m.Format, m.VSUBPS_Z, m.VSUBPD_Z))
	case opMul:
		m.maskable(in, ByFormat(m.Format, m.VMULPS, m.VMULPD), ByFormat(m.Format, m.VMULPS_Z, m.VMULPD_Z))
	case opDiv:
		m.binary(in, ByFormat(m.Format, m.VDIVPS, m.VDIVPD))
	case opMax:
		m.binary(in, ByFormat(m.Format, m.VMAXPS, m.VMAXPD))
	case opMin:
		m.binary(in, ByFormat(m.Format, m.VMINPS, m.VMINPD))
	case opMulAdd, opMulAddElement:
		m.fused(in, ByFormat(m.Format, m.VFMADD132PS, m.VFMADD132PD), ByFormat(m.Format, m.VFMADD213PS, m.VFMADD213PD), ByFormat(m.Format, m.VFMADD231PS, m.VFMADD231PD))
	case opNegMulAdd:
		m.fused(in, ByFormat(m.Format, m.VFNMADD132PS, m.VFNMADD132PD), ByFormat(m.Format, m.VFNMADD213PS, m.VFNMADD213PD), ByFormat(m.Format, m.VFNMADD231PS, m.VFNMADD231PD))
	case opAddIf:
		add := ByFormat(m.Format, m.VADDPS, m.VADDPD)
		if m.hasMaskRegisters() {
			sum := m.overwrite(in, 0)
			add(m.operand(args[1]), sum, m.register(args[2]), sum)
			return
		}
		term := m.newVector()
		m.VANDPS(m.operand(args[1]), m.register(args[2]), term)
		add(m.operand(args[0]), term, m.register(in.dst))
	case opMasked:
		if m.hasMaskRegisters() {
			ByFormat(m.Format, m.VMOVUPS_Z, m.VMOVUPD_Z)(m.operand(args[1]), m.register(args[0]), m.register(in.dst))
		} else {
			m.binary(in, m.VANDPS)
		}
	case opSelect:
		if m.hasMaskRegisters() {
			ByFormat(m.Format, m.VBLENDMPS, m.VBLENDMPD)(m.operand(args[1]), m.loaded(args[2]), m.register(args[0]), m.register(in.dst))
		} else {
			m.VBLENDVPS(m.register(args[0]), m.operand(args[1]), m.loaded(args[2]), m.register(in.dst))
		}
	default:
		ByFormat(m.Format, m.VCMPPS, m.VCMPPD)(predicates[in.op], m.operand(args[1]), m.loaded(args[0]), m.register(in.dst))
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
		if a.memory != nil {
			a, b = b, a
		}
		form231(m.operand(b), m.loaded(a), m.overwrite(in, 2))
		return
	}
	// A factor in memory is as good as dead: loading it is no extra copy.
	factor := 0
	if !in.dead[0] && (in.dead[1] || args[1].memory != nil) {
		factor = 1
	}
	if other := args[1-factor]; other.memory != nil {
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
		m.binary(in, ByFormat(m.Format, m.VPADDD, m.VPADDQ))
	case opSubBits:
		m.binary(in, ByFormat(m.Format, m.VPSUBD, m.VPSUBQ))
	case opShiftBits:
		shift, by := ByFormat(m.Format, m.VPSLLD, m.VPSLLQ), in.imm
		if by < 0 {
			shift, by = ByFormat(m.Format, m.VPSRLD, m.VPSRLQ), -by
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
	case m.Size == 4 && m.TableSize() == 4:
		m.VPERMILPS(index, m.loaded(table[0]), m.register(in.dst))
	case m.Size == 4:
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
	switch withinGroups := in.imm < Log2(16/m.Size); {
	case withinGroups && m.Size == 4:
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
