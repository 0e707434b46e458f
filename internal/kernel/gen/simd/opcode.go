package simd

// An opcode is an operation that every backend provides. In the comments a, b
// and c are an instruction's args.
type opcode int

const (
	opLabel         opcode = iota
	opJumpIfLess           // to text if a < imm
	opJumpIfAtLeast        // to text if a >= imm
	opJumpIfNone           // to text if mask a holds nowhere

	// Scalars. Those that take no destination update a.
	opArgument // the address of the arguments
	opLoadInt  // the word at mem
	opAddress  // mem itself
	opAddInt   // a += b, or imm without b
	opSubInt   // a -= b
	opShiftInt // a <<= imm, or >>= -imm
	opAndInt   // a &= imm
	opPart     // selects the first a elements, for a from 1 to the vector's width

	// Memory.
	opLoad
	opStore       // a
	opLoadPart    // the elements selected by a, and elsewhere those of b, or zero without b
	opStorePart   // the elements of b selected by a
	opLoadGroup   // a with its group imm of 16 bytes replaced; without a, the first group
	opStoreGroup  // group imm of a
	opBroadcast   // one element
	opLoadElement // one element, for opMulAddElement alone
	opPrefetch    // the cache line at mem
	opStoreAny    // a word that is nonzero if mask a holds anywhere
	opLoadBools   // a mask from one byte for each element
	opStoreBytes  // the low byte of each element of a
	opLoadHalf    // from fp16
	opStoreHalf   // a, rounded to fp16
	opLoadSingle  // float64 from float32
	opStoreSingle // a, float64, rounded to float32
	opStoreFirst  // the first element of a
	opLoadUint16  // zero-extended
	opStoreUint16

	// Floating point. The sum, difference and product take a mask as an optional
	// third argument, and are zero where it does not hold.
	opZero
	opCopy
	opAdd
	opSub
	opMul
	opDiv
	opMax           // b or NaN if either is NaN
	opMin           // the same
	opMulAdd        // a·b + c
	opMulAddElement // the same, where b came from opLoadElement
	opNegMulAdd     // c − a·b
	opAddIf         // a + b where mask c holds, else a
	opMasked        // b where mask a holds, else zero
	opSelect        // b where mask a holds, else c

	// Comparisons. Only the first two hold for NaN.
	opNotEqual
	opNotGreater
	opEqual
	opAtLeast

	// The bits of each element.
	opAnd
	opOr
	opXor
	opBoth   // the mask that holds where a and b do
	opEither // where a or b does
	opAddBits
	opSubBits
	opShiftBits // left by imm, or right by -imm

	// opLookup indexes the table b, c by the low bits of a. See ISA.layOutTable.
	opLookup

	// opEvens and opOdds are stage imm of a transposition. The first stages take
	// alternate elements of a and then of b within each 16 bytes; the later ones
	// take alternate groups of 16 bytes.
	opEvens
	opOdds
)
