package main

// A slot is one of the frame's arrays with an element for each lane.
type slot string

// The slots, as kernel.frame declares and explains them.
const (
	slotMax     slot = "max"
	slotBase    slot = "base"
	slotTop     slot = "top"
	slotShift   slot = "shift"
	slotPeak    slot = "peak"
	slotPeakLo  slot = "peakLo"
	slotSum     slot = "sum"
	slotSumLo   slot = "sumLo"
	slotLargest slot = "largest"
	slotInv     slot = "inv"
	slotInvLo   slot = "invLo"
	slotLog     slot = "log"
	slotLSE     slot = "lse"
	slotGain    slot = "gain"
	slotDot     slot = "dot"
	slotDotLo   slot = "dotLo"
	slotRest    slot = "rest"
	slotRestLo  slot = "restLo"
	slotPivot   slot = "pivot"
	slotNextMax slot = "nextMax"
)

var slots = []slot{
	slotMax, slotBase, slotTop, slotShift, slotLargest, slotSum, slotSumLo,
	slotPeak, slotPeakLo, slotInv, slotInvLo, slotLog, slotLSE,
	slotGain, slotDot, slotDotLo, slotRest, slotRestLo, slotPivot, slotNextMax,
}

// low returns the slot for the rounding error of s.
func (s slot) low() slot { return s + "Lo" }

// An operand is one of the frame's views of the data.
type operand string

const (
	operandDst    operand = "dst"
	operandX      operand = "x"
	operandG      operand = "g"
	operandNext   operand = "next"
	operandAhead  operand = "ahead"
	operandStaged operand = "staged"
	operandBools  operand = "bools"
)

// A layout mirrors kernel.frame. The generated Go code fails to compile if the
// two disagree.
type layout struct {
	fields  []string
	offsets map[string]int
	splat   int // bytes in a constant of the frame
}

func frameLayout(size int) layout {
	const (
		maxLanes, maxRows, maxAccumulators, maxWidth, maxDegree = 256, 64, 5, 16, 7

		word, slice = 8, 24
	)
	l := layout{offsets: map[string]int{}, splat: maxWidth * size}
	next := 0
	add := func(bytes int, names ...string) {
		for _, name := range names {
			l.fields = append(l.fields, name)
			l.offsets[name] = next
			next += bytes
		}
	}
	for _, s := range slots {
		add(maxLanes*size, string(s))
	}
	add(maxRows*maxAccumulators*64, "partial")
	add(l.splat, "perLn2", "ln2", "ln2Lo", "far", "unit", "beta")
	add(maxDegree*l.splat, "poly")
	add(slice+word, string(operandDst), string(operandX), string(operandG), string(operandNext), string(operandAhead), string(operandStaged), string(operandBools))
	add(slice, "halves")
	add(word, "lanes", "n", "anyFar", "fill")
	return l
}

func (l layout) offset(field string) int {
	offset, ok := l.offsets[field]
	if !ok {
		panic("the frame has no field " + field)
	}
	return offset
}

// sizeOf returns the bytes in an element of an operand.
func (t *target) sizeOf(o operand) int {
	if o == operandBools {
		return 1
	}
	return t.size
}

func (l layout) data(o operand) int   { return l.offset(string(o)) }
func (l layout) stride(o operand) int { return l.data(o) + 24 }

// setting returns one of the frame's constants, which depend on the temperature.
func (p *program) setting(field string) vec { return p.invariant(p.field(p.offset(field))) }
