package main

// A slot is one of the frame's arrays with an element for each lane.
type slot string

// The slots, as pass.Frame declares and explains them.
const (
	slotMax     slot = "max"
	slotBase    slot = "base"
	slotTop     slot = "top"
	slotRounder slot = "rounder"
	slotFloor   slot = "floor"
	slotOne     slot = "one"
	slotLeast   slot = "least"
	slotFactor  slot = "factor"
	slotOffset  slot = "offset"
	slotCross   slot = "cross"
	slotPeak    slot = "peak"
	slotPeakLo  slot = "peak.lo"
	slotSum     slot = "sum"
	slotSumLo   slot = "sum.lo"
	slotLargest slot = "largest"
	slotInv     slot = "inv"
	slotInvLo   slot = "inv.lo"
	slotLog     slot = "log"
	slotLSE     slot = "lse"
	slotGain    slot = "gain"
	slotDot     slot = "dot"
	slotDotLo   slot = "dot.lo"
	slotRest    slot = "rest"
	slotRestLo  slot = "rest.lo"
	slotPivot   slot = "pivot"
	slotNextMax slot = "nextMax"
)

// low returns the slot for the rounding error of s.
func (s slot) low() slot { return s + ".lo" }

// An operand is one of the frame's views of the data.
type operand string

const (
	operandDst     operand = "dst"
	operandX       operand = "x"
	operandG       operand = "g"
	operandNext    operand = "lookahead.next"
	operandFetch   operand = "lookahead.fetch"
	operandMasked  operand = "lookahead.masked"
	operandNumbers operand = "lookahead.numbers"
	operandBools   operand = "lookahead.bools"
)

// sizeOf returns the bytes in an element of an operand.
func (t *target) sizeOf(o operand) int {
	if o == operandBools {
		return 1
	}
	return t.size
}

func (l layout) data(o operand) int   { return l.offset(string(o)) }
func (l layout) stride(o operand) int { return l.offset(string(o) + ".stride") }

// setting returns one of the frame's vectors that the kernel does not change.
func (p *program) setting(field string) vec { return p.invariant(p.field(p.offset(field))) }
