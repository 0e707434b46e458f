// Package simd is a small vector machine, and its translation to AVX-512, AVX2
// and NEON.
//
// A microkernel is written once, as calls to the methods of a [Program], each of
// which appends instructions (opcode.go lists them). A back end then allocates
// registers and writes the assembly for one [Target]. A [Family] is all the
// microkernels of one Go package.
package simd

import (
	"fmt"
	"slices"
)

// A class is a kind of register.
type class int

const (
	scalar class = iota // an integer or a pointer
	vector
	mask // a truth value for each element of a vector
	part // selects the leading elements of a vector in a load or store
)

// A Value is a virtual register or, if memory is set, a vector that is read from
// there at each use.
type Value struct {
	class    class
	memory   *Address
	variable bool // assigned more than once
}

// An Address is Base + Index + Offset, in bytes, or that of a constant.
type Address struct {
	Base, Index *Value
	Offset      int
	symbol      string
}

// Plus returns the address that is some bytes after a.
func (a Address) Plus(bytes int) Address {
	a.Offset += bytes
	return a
}

// Indexed returns a with the given Index.
func (a Address) Indexed(index *Value) Address {
	a.Index = index
	return a
}

// An instr is one instruction of the machine.
type instr struct {
	op   opcode
	dst  *Value
	args []*Value
	mem  Address
	imm  int
	text string // a label

	// dead tells, for each of args, whether this is its last use, so that a back
	// end may overwrite it.
	dead []bool
}

// A Block is a place in a Program where code can be added at any time, which is
// how the body of a loop hoists its invariants.
type Block struct {
	instr *instr
	items []*Block
}

// A Program is one microkernel under construction.
type Program struct {
	*Target

	// Entry is before all other code.
	Entry *Block

	name          string
	args          *Value // the address of the microkernel's arguments
	root, current *Block
	labels        int

	hoisted map[Address]*Value // the invariants that are in registers
	budget
}

// A budget is how a Program economizes on registers.
type budget struct {
	hoistLimit int  // the most invariants to keep in them
	haste      int  // shortens the chains of a Pipeline, so that fewer overlap
	crowded    bool // there are none to spare, even for a faster lowering
}

func newProgram(t *Target, name string, b budget) *Program {
	p := &Program{Target: t, name: name, root: new(Block), hoisted: map[Address]*Value{}, budget: b}
	p.current = p.root
	p.args = p.def(scalar, instr{op: opArgument})
	p.Entry = p.Reserve()
	return p
}

func (p *Program) emit(in instr) { p.Append(&Block{instr: &in}) }

// def emits in with a new register as its destination.
func (p *Program) def(c class, in instr) *Value {
	in.dst = &Value{class: c}
	p.emit(in)
	return in.dst
}

// Append puts b at the current position.
func (p *Program) Append(b *Block) { p.current.items = append(p.current.items, b) }

// Reserve returns an empty Block at the current position.
func (p *Program) Reserve() *Block {
	b := new(Block)
	p.Append(b)
	return b
}

// Within runs f with its code going to the end of b.
func (p *Program) Within(b *Block, f func()) {
	outer := p.current
	p.current = b
	f()
	p.current = outer
}

func (p *Program) newLabel(stem string) string {
	p.labels++
	return fmt.Sprintf("%s%d", stem, p.labels)
}

// code returns the finished instructions.
func (p *Program) code() []*instr {
	code := p.root.flattened()
	markDead(code)
	return code
}

func (b *Block) flattened() (code []*instr) {
	if b.instr != nil {
		code = append(code, b.instr)
	}
	for _, item := range b.items {
		code = append(code, item.flattened()...)
	}
	return code
}

// markDead marks the last use of each value that lives within one run of
// straight-line code. Any other value may be needed by the next iteration.
func markDead(code []*instr) {
	born, last := map[*Value]int{}, map[*Value]*instr{}
	for _, in := range code {
		for _, v := range in.args {
			last[v] = in
		}
	}
	run := 1
	for _, in := range code {
		if in.op == opLabel {
			run++
		}
		for i := len(in.dead); i < len(in.args); i++ { // the first marks stand
			v := in.args[i]
			once := slices.Index(in.args, v) == i && !slices.Contains(in.args[i+1:], v)
			in.dead = append(in.dead, once && !v.variable && born[v] == run && last[v] == in)
		}
		if in.dst != nil {
			born[in.dst] = run
		}
	}
}
