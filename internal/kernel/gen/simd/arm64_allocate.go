package simd

import (
	"errors"
	"math/bits"
	"slices"
)

// A registerSet has a bit for each register of a bank.
type registerSet uint32

var errNoRegister = errors.New("out of registers")

// An allocator hands out registers while code is lowered, one instruction after
// another. It never spills: a kernel that does not fit is written again with
// fewer constants in registers.
type allocator struct {
	code []*instr
	at   int // the instruction being lowered

	free     [2]registerSet // general and vector
	held     map[*Value]int
	lastUse  map[*Value]int
	required map[*Value]int
	failed   bool
}

func newAllocator(code []*instr, general, vectors registerSet) *allocator {
	return &allocator{
		code: code, free: [2]registerSet{general, vectors},
		held: map[*Value]int{}, lastUse: lastUses(code), required: tableRegisters(code),
	}
}

// lastUses returns the last instruction that needs each value's register. A
// value that enters a loop is needed until the jump that closes it.
func lastUses(code []*instr) map[*Value]int {
	first, last, labels := map[*Value]int{}, map[*Value]int{}, map[string]int{}
	for i, in := range code {
		for _, v := range append([]*Value{in.dst, in.mem.Base, in.mem.Index}, in.args...) {
			if v != nil && v.memory != nil {
				v = v.memory.Base
			}
			if v == nil {
				continue
			}
			if _, seen := first[v]; !seen {
				first[v] = i
			}
			last[v] = i
		}
		if in.op == opLabel {
			labels[in.text] = i
		} else if top, closesLoop := labels[in.text]; closesLoop {
			for v := range last {
				if first[v] < top && last[v] > top {
					last[v] = i
				}
			}
		}
	}
	return last
}

// tableRegisters puts what opLookup takes in the highest registers, which are
// the last to be handed out, because TBL needs its table in consecutive ones.
func tableRegisters(code []*instr) map[*Value]int {
	required := map[*Value]int{}
	for _, in := range code {
		if in.op == opLookup {
			table := in.args[1:]
			for i, v := range table {
				required[v] = 32 - len(table) + i
			}
		}
	}
	return required
}

// bank returns the free registers for a class. A part is held as a count.
func (a *allocator) bank(c class) *registerSet {
	if c == scalar || c == part {
		return &a.free[0]
	}
	return &a.free[1]
}

func (a *allocator) holds(v *Value) bool {
	_, ok := a.held[v]
	return ok
}

// register returns the number of v's register, and finds it one if it has none.
func (a *allocator) register(v *Value) int {
	if !a.holds(v) {
		free := a.bank(v.class)
		r, ok := a.required[v]
		if !ok {
			r = bits.TrailingZeros32(uint32(*free))
		}
		a.failed = a.failed || *free&(1<<r) == 0
		*free &^= 1 << r
		a.held[v] = r
	}
	return a.held[v]
}

// temporary returns a register that lasts for the current instruction.
func (a *allocator) temporary(c class) int { return a.register(&Value{class: c}) }

// result is register for the current instruction's destination, which may be
// the register of anything that expires.
func (a *allocator) result(v *Value) int {
	if !a.holds(v) {
		a.release()
	}
	return a.register(v)
}

// expires tells whether v has a register that no later instruction needs. A
// value from memory keeps one only while consecutive instructions use it.
func (a *allocator) expires(v *Value) bool {
	if v.memory != nil {
		return a.holds(v) && (a.at+1 == len(a.code) || !slices.Contains(a.code[a.at+1].args, v))
	}
	return a.holds(v) && a.lastUse[v] <= a.at
}

// handOver gives the register of from, which expires, to another value.
func (a *allocator) handOver(from, to *Value) {
	a.held[to] = a.held[from]
	delete(a.held, from)
}

func (a *allocator) release() {
	for v, r := range a.held {
		if a.expires(v) {
			*a.bank(v.class) |= 1 << r
			delete(a.held, v)
		}
	}
}

// advance ends the current instruction, and tells if its registers sufficed.
func (a *allocator) advance() error {
	if a.failed {
		return errNoRegister
	}
	a.release()
	a.at++
	return nil
}
