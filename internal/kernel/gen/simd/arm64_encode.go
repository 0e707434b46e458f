package simd

import (
	"fmt"
	"strings"
)

// The NEON instructions that Go's assembler does not know, encoded with every
// register zero and, if they are floating point, for float32.
var encodings = map[string]uint32{
	"VFADD":  0x4e20d400,
	"VFSUB":  0x4ea0d400,
	"VFMUL":  0x6e20dc00,
	"VFMLA":  0x4f801000, // by element; the assembler knows the other form
	"VFDIV":  0x6e20fc00,
	"VFMAX":  0x4e20f400,
	"VFMIN":  0x4ea0f400,
	"VFCMEQ": 0x4e20e400,
	"VFCMGE": 0x6e20e400,
	"VFCMGT": 0x6ea0e400,
	"VFCVTL": 0x0e217800,
	"VFCVTN": 0x0e216800,
	"VBIC":   0x4e601c00,
	"VMVN":   0x6e205800,
}

// float64Bit turns a floating-point encoding into the one for float64.
const float64Bit = 1 << 22

// word writes an instruction as a number, with its assembly as a comment.
func (m *arm64) word(mnemonic string, fields uint32, operands ...string) {
	encoding, ok := encodings[mnemonic]
	if !ok {
		panic("no encoding for " + mnemonic)
	}
	m.op("WORD", fmt.Sprintf("$%#08x // %s %s", encoding|fields, mnemonic, strings.Join(operands, ", ")))
}

// registerFields places the registers of dst = a op b.
func registerFields(dst, a, b vreg) uint32 { return uint32(dst | a<<5 | b<<16) }

// float writes dst = a op b, for each element.
func (m *arm64) float(mnemonic string, a, b, dst vreg) {
	fields := registerFields(dst, a, b)
	if m.Size == 8 {
		fields |= float64Bit
	}
	m.word(mnemonic, fields, m.elements(b), m.elements(a), m.elements(dst))
}

// mulAddElement writes dst += a · the first element of b.
func (m *arm64) mulAddElement(a, b, dst vreg) {
	fields := registerFields(dst, a, b)
	if m.Size == 8 {
		fields |= float64Bit
	}
	m.word("VFMLA", fields, b.as(arrangements[m.Size][:1]+"[0]"), m.elements(a), m.elements(dst))
}

// andNot writes dst = a &^ b.
func (m *arm64) andNot(a, b, dst vreg) {
	m.word("VBIC", registerFields(dst, a, b), b.bytes(), a.bytes(), dst.bytes())
}

// unary writes dst = op a, each in its own arrangement.
func (m *arm64) unary(mnemonic string, a vreg, from string, dst vreg, to string) {
	fields := registerFields(dst, a, 0)
	if from == "D2" || to == "D2" {
		fields |= float64Bit
	}
	m.word(mnemonic, fields, a.as(from), dst.as(to))
}
