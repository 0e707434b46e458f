package main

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

// A value is a virtual register or, if home is set, a vector that is read
// from memory at each use.
type value struct {
	class    class
	home     *address
	variable bool // assigned more than once
}

// An address is base + index + offset, or symbol + offset.
type address struct {
	base, index *value
	symbol      string
	offset      int
}

// An instr is one instruction of the machine that the kernels are written for.
type instr struct {
	op   opcode
	dst  *value
	args []*value
	mem  address
	imm  int
	text string // a label or a comment

	// dead tells, for each of args, whether this is its last use, so that a
	// backend may overwrite it.
	dead []bool
}

// A block is a list of instructions and inner blocks. Code can be added to a
// block at any time, which is how loop bodies hoist their invariants.
type block struct {
	instr *instr
	items []*block
}

// A program is one kernel under construction.
type program struct {
	*target
	name  string
	frame *value // the kernel's one argument

	root, entry, cursor *block
	pinned              map[address]*value
	pins, labels        int

	crowded bool // it has no registers to spare, even for a faster lowering
}

func newProgram(t *target, name string, pins int) *program {
	p := &program{target: t, name: name + t.suffix(), root: new(block), pinned: map[address]*value{}, pins: pins}
	p.cursor = p.root
	p.frame = p.def(scalar, instr{op: opArgument})
	p.entry = p.reserve()
	return p
}

func (p *program) emit(in instr) {
	p.cursor.items = append(p.cursor.items, &block{instr: &in})
}

// def emits in with a new register as its destination.
func (p *program) def(c class, in instr) *value {
	in.dst = &value{class: c}
	p.emit(in)
	return in.dst
}

// reserve returns an empty block at the current position.
func (p *program) reserve() *block {
	b := new(block)
	p.cursor.items = append(p.cursor.items, b)
	return b
}

// within runs f with its code going to the end of b.
func (p *program) within(b *block, f func()) {
	outer := p.cursor
	p.cursor = b
	f()
	p.cursor = outer
}

func (p *program) comment(text string) { p.emit(instr{op: opComment, text: text}) }

func (p *program) newLabel(stem string) string {
	p.labels++
	return fmt.Sprintf("%s%d", stem, p.labels)
}

// code returns the finished instructions.
func (p *program) code() []*instr {
	code := p.root.flattened()
	markDead(code)
	return code
}

func (b *block) flattened() (code []*instr) {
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
	born, last := map[*value]int{}, map[*value]*instr{}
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
