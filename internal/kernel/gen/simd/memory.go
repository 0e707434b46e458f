package simd

// Load returns the vector at a.
func (p *Program) Load(a Address) Vec { return p.loadBy(opLoad, a) }

func (p *Program) loadBy(op opcode, a Address) Vec { return Vec{p.def(vector, instr{op: op, mem: a})} }

// Store writes one vector.
func (p *Program) Store(a Address, v Vec) { p.storeBy(opStore, a, v) }

func (p *Program) storeBy(op opcode, a Address, v Vec) { p.emit(instr{op: op, mem: a, args: v}) }

// InMemory returns the vector at a without taking a register: each use reads it.
func InMemory(a Address) Vec { return Vec{{class: vector, memory: &a}} }

// InRegister returns one vector in a register, even if it is InMemory.
func (p *Program) InRegister(v Vec) Vec {
	if v[0].memory != nil {
		return p.Load(*v[0].memory)
	}
	return v
}

// Broadcast returns the element at a in every element.
func (p *Program) Broadcast(a Address) Vec { return p.loadBy(opBroadcast, a) }

// LoadElement is a cheaper Broadcast, for MulAddElement alone.
func (p *Program) LoadElement(a Address) Vec { return p.loadBy(opLoadElement, a) }

// StoreFirst writes the first element of v.
func (p *Program) StoreFirst(a Address, v Vec) { p.storeBy(opStoreFirst, a, v) }

// StoreAny writes an integer that is nonzero if the mask m holds anywhere.
func (p *Program) StoreAny(a Address, m Vec) { p.storeBy(opStoreAny, a, m) }

// CacheLine is the bytes that Prefetch fetches.
const CacheLine = 64

// Prefetch starts the cache line at a on its way. Any address is safe.
func (p *Program) Prefetch(a Address) { p.emit(instr{op: opPrefetch, mem: a}) }

// GroupBytes is the size of a group: a part of a vector within which shuffles are quick.
const GroupBytes = 16

// LoadGroup returns v with one group replaced. For the first group v is nil.
func (p *Program) LoadGroup(v Vec, group int, a Address) Vec {
	return Vec{p.def(vector, instr{op: opLoadGroup, imm: group, mem: a, args: v})}
}

// StoreGroup writes one group of v.
func (p *Program) StoreGroup(a Address, v Vec, group int) {
	p.emit(instr{op: opStoreGroup, imm: group, mem: a, args: v})
}

// FirstElements returns the part of a vector that is its first count elements, for
// a count from 1 to Width. A nil part stands for the whole vector.
func (p *Program) FirstElements(count *Value) *Value {
	return p.def(part, instr{op: opPart, args: []*Value{count}})
}

// LoadPart loads part of a vector. The other elements are fill.
func (p *Program) LoadPart(a Address, part *Value, fill float64) Vec {
	if part == nil {
		return p.Load(a)
	}
	in := instr{op: opLoadPart, mem: a, args: []*Value{part}}
	if fill != 0 {
		in.args = append(in.args, p.Constant(fill)...)
	}
	return Vec{p.def(vector, in)}
}

// Operand is LoadPart for a vector with one use, which can then read it InMemory.
func (p *Program) Operand(a Address, part *Value, fill float64) Vec {
	if part == nil {
		return InMemory(a)
	}
	return p.LoadPart(a, part, fill)
}

// StorePart writes part of a vector.
func (p *Program) StorePart(a Address, part *Value, v Vec) {
	if part == nil {
		p.Store(a, v)
		return
	}
	p.storeBy(opStorePart, a, Vec{part, v[0]})
}

// An Element is how the numbers of an array are stored.
type Element int

// The Elements.
const (
	Native   Element = iota // in the Target's format
	Float32                 // which a float64 Target widens
	Float16                 // for a float32 Target
	BFloat16                // for a float32 Target
	Bool                    // a mask
)

// SizeOf returns the bytes in an element.
func (t *Target) SizeOf(e Element) int {
	return [...]int{Native: t.Size, Float32: 4, Float16: 2, BFloat16: 2, Bool: 1}[e]
}

// LoadAs returns a whole vector of elements, converted exactly.
func (p *Program) LoadAs(e Element, a Address) Vec {
	switch {
	case e == Bool:
		return Vec{p.def(mask, instr{op: opLoadBools, mem: a})}
	case e == Float16:
		return p.loadBy(opLoadHalf, a)
	case e == BFloat16:
		return p.ShiftBits(p.loadBy(opLoadUint16, a), 16)
	case p.SizeOf(e) < p.Size:
		return p.loadBy(opLoadSingle, a)
	}
	return p.Load(a)
}

// StoreAs writes a whole vector of elements, rounded to the nearest.
func (p *Program) StoreAs(e Element, a Address, v Vec) {
	switch {
	case e == Bool:
		p.storeBy(opStoreBytes, a, p.Masked(v, p.Bits(1)))
	case e == Float16:
		p.storeBy(opStoreHalf, a, v)
	case e == BFloat16:
		const quietNaN = 1 << 22
		odd := p.And(p.ShiftBits(v, -16), p.Bits(1))
		rounded := p.AddBits(p.AddBits(v, p.Bits(0x7fff)), odd)
		p.storeBy(opStoreUint16, a, p.ShiftBits(p.Select(p.Equal(v, v), rounded, p.Or(v, p.Bits(quietNaN))), -16))
	case p.SizeOf(e) < p.Size:
		p.storeBy(opStoreSingle, a, v)
	default:
		p.Store(a, v)
	}
}
