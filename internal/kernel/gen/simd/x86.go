package simd

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	ops "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

var avx512 = ISA{
	Name: "AVX512", Bytes: 64, Registers: 32, TableSizes: [2]int{16, 16}, maxHoisted: 16,
	layOutTable: func(f Format, entries []uint64) [][]uint64 {
		return slices.Collect(slices.Chunk(entries, 64/f.Size))
	},
}

var avx2 = ISA{
	Name: "AVX2", Bytes: 32, Registers: 16, TableSizes: [2]int{4, 8}, maxHoisted: 12,
	layOutTable: func(f Format, entries []uint64) [][]uint64 {
		if f.Size == 4 {
			// A lookup within 16 bytes is the quick kind, so each half has a copy.
			return [][]uint64{slices.Repeat(entries, 2)}
		}
		// Only 4-byte elements can be permuted, so each half has its own table.
		var low, high []uint64
		for pair := range slices.Chunk(entries, 2) {
			low = append(low, pair[0]&0xffffffff|pair[1]<<32)
			high = append(high, pair[0]>>32|pair[1]&^0xffffffff)
		}
		return [][]uint64{low, high}
	},
}

// An amd64 lowers programs to AVX-512 or AVX2 through avo, which allocates the
// registers.
type amd64 struct {
	*Target
	*build.Context
	registers map[*Value]reg.Register
	labels    int
	crowded   bool // see Program

	// Without mask registers, a part that is stored through also keeps its count.
	stored map[*Value]bool
	counts map[*Value]reg.Register
}

// assembleAMD64 returns the assembly file for a target's programs.
func assembleAMD64(t *Target, programs []*Program) ([]byte, error) {
	m := &amd64{Target: t, Context: build.NewContext()}
	m.ConstraintExpr("!purego,!noasm")
	for _, p := range programs {
		m.registers = map[*Value]reg.Register{}
		m.Function(p.name)
		m.Attributes(attr.NOSPLIT)
		m.SignatureExpr("func(a *byte)")
		m.stored, m.counts = map[*Value]bool{}, map[*Value]reg.Register{}
		m.crowded = p.crowded
		code := p.code()
		for _, in := range code {
			if in.op == opStorePart && !p.crowded {
				m.stored[in.args[0]] = true
			}
		}
		for _, in := range code {
			m.lower(in)
		}
		m.VZEROUPPER()
		m.RET()
	}
	for _, c := range t.constants.all {
		m.StaticGlobal(c.name)
		m.DataAttributes(attr.RODATA | attr.NOPTR)
		for _, word := range t.constants.words(c) {
			m.AppendDatum(ops.U64(word))
		}
	}

	file, err := m.Result()
	if err != nil {
		return nil, err
	}
	for _, fn := range file.Functions() {
		for _, in := range fn.Instructions() {
			// avo takes a blend to read its destination, and so keeps that alive from the start.
			if strings.HasPrefix(in.Opcode, "VBLENDM") {
				in.Inputs = in.Operands[:len(in.Operands)-1]
			}
			// Nor does it know that writing 16 bytes of a register clears the others.
			for _, out := range in.Outputs {
				if r, ok := out.(reg.VecVirtual); ok && r.Size() == 16 {
					in.Outputs = append(in.Outputs, r.AsZ())
				}
			}
		}
		// One at a time, so that running out of registers names the kernel.
		if err := pass.Compile.Execute(&ir.File{Sections: []ir.Section{fn}}); err != nil {
			return nil, fmt.Errorf("%s: %w", fn.Name, err)
		}
		// avo hands out registers that only AVX-512 has, and does not say so.
		for _, id := range fn.Allocation {
			if !m.hasMaskRegisters() && id.Kind() == reg.KindVector && id.Index() > 15 {
				return nil, fmt.Errorf("%s needs more than 16 vector registers", fn.Name)
			}
		}
	}
	if err := pass.IncludeTextFlagHeader(file); err != nil {
		return nil, err
	}
	text, err := printer.NewGoAsm(printer.Config{Name: generator}).Print(file)
	// avo cannot name a generic type in a signature.
	return bytes.ReplaceAll(text, []byte("(a *byte)"), []byte("(a *"+t.argsType+")")), err
}

func (m *amd64) hasMaskRegisters() bool { return m.Bytes == 64 }

func (m *amd64) newVector() reg.Register {
	if m.Bytes == 64 {
		return m.ZMM()
	}
	return m.YMM()
}

// register returns the register that v is computed in.
func (m *amd64) register(v *Value) reg.Register {
	if m.registers[v] == nil {
		switch {
		case v.class == scalar:
			m.registers[v] = m.GP64()
		case v.class != vector && m.hasMaskRegisters():
			m.registers[v] = m.K()
		default:
			m.registers[v] = m.newVector()
		}
	}
	return m.registers[v]
}

// operand returns v for a place that may be in memory.
func (m *amd64) operand(v *Value) ops.Op {
	if v.memory != nil {
		return m.memory(*v.memory)
	}
	return m.register(v)
}

// loaded returns v for a place that must be a register.
func (m *amd64) loaded(v *Value) reg.Register {
	if v.memory != nil {
		return m.copyOf(v)
	}
	return m.register(v)
}

func (m *amd64) copyOf(v *Value) reg.Register {
	r := m.newVector()
	m.VMOVUPS(m.operand(v), r)
	return r
}

// overwrite makes in's destination the register of its argument i, or a copy
// of that if it is still needed.
func (m *amd64) overwrite(in *instr, i int) reg.Register {
	switch v := in.args[i]; {
	case v == in.dst:
	case in.dead[i] && !in.dst.variable:
		m.registers[in.dst] = m.register(v)
	case slices.Contains(in.args, in.dst):
		panic("a variable would be overwritten before it is read")
	default:
		m.VMOVUPS(m.operand(v), m.register(in.dst))
	}
	return m.register(in.dst)
}

func (m *amd64) memory(a Address) ops.Mem {
	if a.symbol != "" {
		return ops.NewDataAddr(ops.NewStaticSymbol(a.symbol), a.Offset)
	}
	mem := ops.Mem{Base: m.register(a.Base), Disp: a.Offset}
	if a.Index != nil {
		mem.Index, mem.Scale = m.register(a.Index), 1
	}
	return mem
}
