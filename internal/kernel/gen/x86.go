package main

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

var avx512 = isa{
	name: "AVX512", bytes: 64, tableSizes: [2]int{16, 16}, unroll: 4, spare: 16, masked: true,
	table: func(f format, entries []uint64) [][]uint64 {
		return slices.Collect(slices.Chunk(entries, 64/f.size))
	},
}

var avx2 = isa{
	name: "AVX2", bytes: 32, tableSizes: [2]int{4, 8}, unroll: 2, spare: 12,
	table: func(f format, entries []uint64) [][]uint64 {
		if f.size == 4 {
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
	*target
	*build.Context
	registers map[*value]reg.Register
	labels    int
	crowded   bool // see program

	// Without mask registers, a part that is stored through also keeps its count.
	stored map[*value]bool
	counts map[*value]reg.Register
}

// assembleAMD64 returns the assembly file for a target's programs.
func assembleAMD64(t *target, programs []*program) ([]byte, error) {
	m := &amd64{target: t, Context: build.NewContext()}
	m.ConstraintExpr("!purego,!noasm")
	for _, p := range programs {
		m.registers = map[*value]reg.Register{}
		m.Function(p.name)
		m.Attributes(attr.NOSPLIT)
		m.SignatureExpr("func(f *byte)")
		m.stored, m.counts = map[*value]bool{}, map[*value]reg.Register{}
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
	for _, c := range t.pool.constants {
		m.StaticGlobal(c.name)
		m.DataAttributes(attr.RODATA | attr.NOPTR)
		for _, word := range t.pool.words(c) {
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
	return bytes.ReplaceAll(text, []byte("(f *byte)"), []byte("(f *"+t.frameType+")")), err
}

func (m *amd64) hasMaskRegisters() bool { return m.bytes == 64 }

func (m *amd64) newVector() reg.Register {
	if m.bytes == 64 {
		return m.ZMM()
	}
	return m.YMM()
}

// register returns the register that v is computed in.
func (m *amd64) register(v *value) reg.Register {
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
func (m *amd64) operand(v *value) ops.Op {
	if v.home != nil {
		return m.memory(*v.home)
	}
	return m.register(v)
}

// loaded returns v for a place that must be a register.
func (m *amd64) loaded(v *value) reg.Register {
	if v.home != nil {
		return m.copyOf(v)
	}
	return m.register(v)
}

func (m *amd64) copyOf(v *value) reg.Register {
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

func (m *amd64) memory(a address) ops.Mem {
	if a.symbol != "" {
		return ops.NewDataAddr(ops.NewStaticSymbol(a.symbol), a.offset)
	}
	mem := ops.Mem{Base: m.register(a.base), Disp: a.offset}
	if a.index != nil {
		mem.Index, mem.Scale = m.register(a.index), 1
	}
	return mem
}
