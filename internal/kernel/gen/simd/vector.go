package simd

import (
	"fmt"
	"math"
)

// A Vec is a few vectors, or masks, that undergo the same operations. Emitting
// each operation for all of them in turn interleaves independent dependency
// chains. A Vec of one combines with a Vec of any length.
type Vec []*Value

// At returns vector i alone, or the only one.
func (v Vec) At(i int) Vec { return Vec{v[i%len(v)]} }

func (p *Program) each(c class, op opcode, imm int, operands ...Vec) Vec {
	n := 0
	for _, v := range operands {
		n = max(n, len(v))
	}
	out := make(Vec, n)
	for i := range out {
		in := instr{op: op, imm: imm}
		for _, v := range operands {
			in.args = append(in.args, v.At(i)...)
		}
		out[i] = p.def(c, in)
	}
	return out
}

// Add returns a + b.
func (p *Program) Add(a, b Vec) Vec { return p.each(vector, opAdd, 0, a, b) }

// Sub returns a − b.
func (p *Program) Sub(a, b Vec) Vec { return p.each(vector, opSub, 0, a, b) }

// Mul returns a·b.
func (p *Program) Mul(a, b Vec) Vec { return p.each(vector, opMul, 0, a, b) }

// Div returns a/b.
func (p *Program) Div(a, b Vec) Vec { return p.each(vector, opDiv, 0, a, b) }

// Max returns the larger. If either is NaN it returns b or NaN, by instruction set.
func (p *Program) Max(a, b Vec) Vec { return p.each(vector, opMax, 0, a, b) }

// Min returns the smaller, and treats NaN as Max does.
func (p *Program) Min(a, b Vec) Vec { return p.each(vector, opMin, 0, a, b) }

// MulAdd returns a·b + c, rounded once.
func (p *Program) MulAdd(a, b, c Vec) Vec { return p.each(vector, opMulAdd, 0, a, b, c) }

// NegMulAdd returns c − a·b, rounded once.
func (p *Program) NegMulAdd(a, b, c Vec) Vec { return p.each(vector, opNegMulAdd, 0, a, b, c) }

// MulAddElement is sum += a·element, for a variable and a result of LoadElement.
func (p *Program) MulAddElement(sum, a, element Vec) {
	p.emit(instr{op: opMulAddElement, dst: sum[0], args: []*Value{a[0], element[0], sum[0]}})
}

// Abs returns |a|.
func (p *Program) Abs(a Vec) Vec { return p.And(a, p.Bits(1<<(8*p.Size-1)-1)) }

// Equal returns the mask of a == b.
func (p *Program) Equal(a, b Vec) Vec { return p.each(mask, opEqual, 0, a, b) }

// NotEqual returns the mask of a != b, which holds for NaN.
func (p *Program) NotEqual(a, b Vec) Vec { return p.each(mask, opNotEqual, 0, a, b) }

// Nonzero returns the mask of a != 0, which holds for NaN.
func (p *Program) Nonzero(a Vec) Vec { return p.NotEqual(a, p.Constant(0)) }

// NotGreater returns the mask of !(a > b), which holds for NaN.
func (p *Program) NotGreater(a, b Vec) Vec { return p.each(mask, opNotGreater, 0, a, b) }

// AtLeast returns the mask of a >= b.
func (p *Program) AtLeast(a, b Vec) Vec { return p.each(mask, opAtLeast, 0, a, b) }

// Both returns the mask that holds where m and n do.
func (p *Program) Both(m, n Vec) Vec { return p.each(mask, opBoth, 0, m, n) }

// Either returns the mask that holds where m or n does.
func (p *Program) Either(m, n Vec) Vec { return p.each(mask, opEither, 0, m, n) }

// Select returns a where m holds, and b elsewhere.
func (p *Program) Select(m, a, b Vec) Vec { return p.each(vector, opSelect, 0, m, a, b) }

// Masked returns a where m holds, and zero elsewhere.
func (p *Program) Masked(m, a Vec) Vec { return p.each(vector, opMasked, 0, m, a) }

// MaskedAdd returns a + b where m holds, and zero elsewhere.
func (p *Program) MaskedAdd(m, a, b Vec) Vec { return p.each(vector, opAdd, 0, a, b, m) }

// MaskedSub returns a − b where m holds, and zero elsewhere.
func (p *Program) MaskedSub(m, a, b Vec) Vec { return p.each(vector, opSub, 0, a, b, m) }

// MaskedMul returns a·b where m holds, and zero elsewhere.
func (p *Program) MaskedMul(m, a, b Vec) Vec { return p.each(vector, opMul, 0, a, b, m) }

// AddIf returns a + b where m holds, and a elsewhere.
func (p *Program) AddIf(m, a, b Vec) Vec { return p.each(vector, opAddIf, 0, a, b, m) }

// And returns a & b.
func (p *Program) And(a, b Vec) Vec { return p.each(vector, opAnd, 0, a, b) }

// Or returns a | b.
func (p *Program) Or(a, b Vec) Vec { return p.each(vector, opOr, 0, a, b) }

// Xor returns a ^ b.
func (p *Program) Xor(a, b Vec) Vec { return p.each(vector, opXor, 0, a, b) }

// AddBits adds the elements as integers.
func (p *Program) AddBits(a, b Vec) Vec { return p.each(vector, opAddBits, 0, a, b) }

// SubBits subtracts the elements as integers.
func (p *Program) SubBits(a, b Vec) Vec { return p.each(vector, opSubBits, 0, a, b) }

// ShiftBits shifts each element left, or right if by is negative.
func (p *Program) ShiftBits(a Vec, by int) Vec { return p.each(vector, opShiftBits, by, a) }

// Table returns TableSize entries, given as bits, in the form that Lookup takes.
func (p *Program) Table(name string, entries []uint64) (table []Vec) {
	for i, piece := range p.layOutTable(p.Format, entries) {
		table = append(table, p.Invariant(p.constants.add(fmt.Sprint(name, i), piece)))
	}
	return table
}

// Lookup returns the entries of a Table that the low bits of index name.
func (p *Program) Lookup(table []Vec, index Vec) Vec {
	return p.each(vector, opLookup, 0, append([]Vec{index}, table...)...)
}

// Evens returns the first result of Unzip alone.
func (p *Program) Evens(stage int, a, b Vec) Vec { return p.each(vector, opEvens, stage, a, b) }

// Unzip is one of the Log2(Width) stages of a transposition: see opEvens.
func (p *Program) Unzip(stage int, a, b Vec) (evens, odds Vec) {
	return p.Evens(stage, a, b), p.each(vector, opOdds, stage, a, b)
}

// Transposed returns the square matrix v with rows and columns exchanged. If v has
// fewer rows than a vector has elements, it is several squares side by side.
func (p *Program) Transposed(v []Vec) []Vec {
	for stage := range Log2(len(v)) {
		next := make([]Vec, len(v))
		for i := range len(v) / 2 {
			next[i], next[len(v)/2+i] = p.Unzip(stage, v[2*i], v[2*i+1])
		}
		v = next
	}
	return v
}

// Horizontal returns, in every element, all the elements of v combined by op.
func (p *Program) Horizontal(v Vec, op func(a, b Vec) Vec) Vec {
	for stage := range Log2(p.Width()) {
		v = op(p.Unzip(stage, v, v))
	}
	return v
}

// Pairwise combines the vectors of v into one.
func Pairwise(v Vec, op func(a, b Vec) Vec) Vec {
	for len(v) > 1 {
		half := len(v) / 2
		v = append(op(v[:half], v[half:2*half]), v[2*half:]...)
	}
	return v
}

// Copy returns v in registers of its own.
func (p *Program) Copy(v Vec) Vec { return p.each(vector, opCopy, 0, v) }

// Variable returns a register that starts as v and can be assigned to.
func (p *Program) Variable(v Vec) Vec { return AsVariable(p.Copy(v)) }

// ZeroVariable returns a Variable that starts as zero.
func (p *Program) ZeroVariable() Vec { return AsVariable(Vec{p.def(vector, instr{op: opZero})}) }

// AsVariable makes a Variable of v itself, which nothing else reads.
func AsVariable(v Vec) Vec {
	v[0].variable = true
	return v
}

// Assign copies v to a Variable. If v has only just been computed, it is
// computed there instead.
func (p *Program) Assign(variable, v Vec) {
	if n := len(p.current.items); n > 0 {
		if last := p.current.items[n-1].instr; last != nil && last.dst == v[0] {
			last.dst = variable[0]
			return
		}
	}
	p.emit(instr{op: opCopy, dst: variable[0], args: v})
}

// Invariant returns the vector at a, which the microkernel does not change. It is
// loaded once while registers are to spare, and otherwise at each use.
func (p *Program) Invariant(a Address) Vec {
	if p.hoisted[a] == nil {
		if len(p.hoisted) >= p.hoistLimit {
			return InMemory(a)
		}
		p.Within(p.Entry, func() { p.hoisted[a] = p.Load(a)[0] })
	}
	return Vec{p.hoisted[a]}
}

// Constant returns a vector with x in every element.
func (p *Program) Constant(x float64) Vec { return p.Invariant(p.constants.splat(p.FloatBits(x), x)) }

// Constants returns a Constant for each of xs.
func (p *Program) Constants(xs []float64) (all []Vec) {
	for _, x := range xs {
		all = append(all, p.Constant(x))
	}
	return all
}

// NegInf returns the Constant −Inf.
func (p *Program) NegInf() Vec { return p.Constant(math.Inf(-1)) }

// TwoTo returns the Constant 2^exponent.
func (p *Program) TwoTo(exponent int) Vec { return p.Constant(math.Ldexp(1, exponent)) }

// Bits returns a vector with the given bits in every element.
func (p *Program) Bits(b uint64) Vec { return p.Invariant(p.constants.pattern(b)) }

// Iota returns the vector 0, 1, 2, ….
func (p *Program) Iota() Vec {
	var indices []uint64
	for i := range p.Width() {
		indices = append(indices, p.FloatBits(float64(i)))
	}
	return p.Invariant(p.constants.add("indices", indices))
}
