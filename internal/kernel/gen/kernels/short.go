package kernels

import (
	"fmt"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// Each of these microkernels does a whole lane, in float64. They are written for
// latency, which AVX-512's wider vectors would only add to, so it runs those of AVX2.
var short = &simd.Family{Package: "softmax/short", Args: "args", Kernels: shortKernels, Facts: simd.WidthFact}

type shortFunction string

const (
	shortLogSumExp  shortFunction = "LogSumExp"
	shortSoftmax    shortFunction = "Softmax"
	shortLogSoftmax shortFunction = "LogSoftmax"
)

func shortKernels(t *simd.Target) (all []simd.Kernel) {
	if t.Format == simd.Single || t.Bytes > 32 {
		return nil
	}
	for _, prefix := range []string{"", "padded"} {
		for _, function := range []shortFunction{shortLogSumExp, shortSoftmax, shortLogSoftmax} {
			for _, bits := range []int{32, 64} {
				all = append(all, simd.Kernel{Field: fmt.Sprintf("%s%s%d", prefix, function, bits), Write: func(p *simd.Program) {
					(&shortLane{Program: p, function: function, precise: bits == 64, padded: prefix != ""}).generate()
				}})
			}
		}
	}
	return all
}

// A shortLane is a kernel under construction. No vector of its lane is partial:
// the last overlaps the one before, or the lane is padded in the arguments.
type shortLane struct {
	*simd.Program
	function shortFunction
	precise  bool // the lane is float64, and not float32
	padded   bool
}

// A shortSum is a lane whose exponentials have been summed. The first two fields are of its last vector, and the
// others are the same in every element.
type shortSum struct {
	last, lastExp Vec
	largest       Vec
	total         Vec // of the scaled exponentials; NaN unless the largest element is finite
	rest, restLo  Vec // the total less a largest one, not scaled; restLo may be nil
}

func (l *shortLane) generate() {
	sumExp := l.sumVectors
	if l.padded {
		sumExp = l.sumPadded
	}
	sum, lse := sumExp(), l.Field("lse")
	log := l.logOfTotal(sum)
	l.StoreFirst(lse, l.Add(sum.largest, log))
	if l.function == shortLogSumExp {
		return
	}
	l.IfAny("finite", l.Equal(sum.total, sum.total), func() {
		if l.function == shortLogSoftmax {
			difference := func(x Vec) Vec { return l.Sub(l.Sub(x, sum.largest), log) }
			l.eachLeading(func(at []simd.Address) { l.write(at[0], difference(l.read(at[1]))) }, "dst", "x")
			l.writeLast(difference(sum.last))
			return
		}
		quotient := func(term Vec) Vec { return l.Div(term, sum.total) }
		if !l.precise && !l.padded {
			inverse := l.Div(l.Constant(1), sum.total)
			quotient = func(term Vec) Vec { return l.Mul(term, inverse) }
		}
		l.eachLeading(func(at []simd.Address) { l.write(at[0], quotient(l.Load(at[1]))) }, "dst", "exps")
		l.writeLast(quotient(sum.lastExp))
	})
}

// sumPadded takes three numbers. It sets the largest aside, and has the other
// two in alternate elements.
func (l *shortLane) sumPadded() (sum shortSum) {
	// One load of what was just stored in pieces would have to wait for the cache.
	number := func(i int) Vec { return l.Broadcast(l.Field("padded").Plus(i * l.Size)) }
	evens := l.Evens
	a, b, c := number(0), number(1), number(2)

	// In this order of the operands, no NaN is lost.
	larger, smaller := l.Max(a, b), l.Min(b, a)
	sum.largest = l.Max(larger, c)
	terms := l.exp(evens(0, smaller, l.Min(c, larger)), sum.largest)
	first, second := l.Unzip(0, terms, terms)

	others, one := l.Add(first, second), l.Constant(vmath.DoubleRange.One())
	nanIfInfinite := l.Sub(sum.largest, sum.largest)
	sum.rest = l.MulAdd(others, l.Constant(1/vmath.DoubleRange.One()), nanIfInfinite)
	if l.function == shortLogSumExp {
		return sum
	}
	sum.total = l.Add(others, l.Add(one, nanIfInfinite))
	if sum.last = evens(0, a, b); l.Width() > 2 {
		sum.last = evens(1, sum.last, c)
	}
	if l.function == shortSoftmax {
		sum.lastExp = l.Select(l.Equal(sum.last, sum.largest), one, l.Select(l.Equal(sum.last, smaller), first, second))
	}
	return sum
}

func (l *shortLane) sumVectors() (sum shortSum) {
	sum.last = l.read(l.last("x"))
	running := l.Variable(sum.last)
	l.eachLeading(func(at []simd.Address) { l.Assign(running, l.Max(running, l.read(at[0]))) }, "x")
	sum.largest = l.Horizontal(running, l.Max)

	sum.lastExp = l.exp(sum.last, sum.largest)
	fresh := l.AtLeast(l.Iota(), l.Broadcast(l.Field("overlap")))
	exact, remainder := l.split(l.Masked(fresh, sum.lastExp))
	exact, remainder = l.addLeading(l.Variable(exact), l.Variable(remainder), sum.largest)

	// The two sums cross the vector together, in alternate elements.
	both := l.Add(l.Unzip(0, exact, remainder))
	for stage := 1; stage < simd.Log2(l.Width()); stage++ {
		both = l.Add(l.Unzip(stage, both, both))
	}
	exact, remainder = l.Unzip(0, both, both)
	if l.function != shortLogSumExp {
		sum.total = l.Add(exact, remainder)
	}
	unscale := l.Constant(1 / vmath.DoubleRange.One())
	exact = l.MulAdd(exact, unscale, l.Constant(-1))
	if sum.rest = l.MulAdd(remainder, unscale, exact); l.precise {
		sum.restLo = l.MulAdd(remainder, unscale, l.Sub(exact, sum.rest))
	}
	return sum
}

// exp returns exp(x − largest), scaled by a power of two.
func (l *shortLane) exp(x, largest Vec) Vec {
	d := l.Sub(x, largest)
	if l.precise {
		return vmath.DoubleRange.Of(l.Program, d, vmath.SubError(l.Program, nil, d, x, largest), vmath.DoubleExp, 2)
	}
	return vmath.Exp{Scale: vmath.DoubleRange.Scale, Floor: vmath.WidenedRange.Floor}.Of(l.Program, d, nil, vmath.WidenedExp, 1)
}

// split cuts a term into a multiple of 2⁻⁴⁶ of the largest, of which a lane
// adds up exactly, and the remainder. So the largest term can be taken out of
// the sum afterwards, at no cost to the others.
func (l *shortLane) split(term Vec) (exact, remainder Vec) {
	splitter := l.Constant(64 * vmath.DoubleRange.One())
	exact = l.Sub(l.Add(term, splitter), splitter)
	return exact, l.Sub(term, exact)
}

// addLeading adds the terms of all vectors but the last to two variables.
func (l *shortLane) addLeading(exact, remainder, largest Vec) (Vec, Vec) {
	fields := []string{"x"}
	if l.function == shortSoftmax {
		fields = append(fields, "exps")
	}
	var drift Vec
	if l.precise {
		drift = l.Variable(l.Constant(0))
	}
	l.eachLeading(func(at []simd.Address) {
		term := l.exp(l.read(at[0]), largest)
		if l.function == shortSoftmax {
			l.Store(at[1], term)
		}
		hi, lo := l.split(term)
		l.Assign(exact, l.Add(exact, hi))
		if !l.precise {
			l.Assign(remainder, l.Add(remainder, lo))
			return
		}
		// Behind a confident class, the remainders are all that there is.
		sum, err := vmath.FastTwoSum(l.Program, remainder, lo)
		l.Assign(drift, l.Add(drift, err))
		l.Assign(remainder, sum)
	}, fields...)
	if l.precise {
		return exact, l.Add(remainder, drift)
	}
	return exact, remainder
}

func (l *shortLane) logOfTotal(sum shortSum) Vec {
	if l.precise {
		return vmath.LowLatencyLog1p(l.Program, sum.rest, sum.restLo)
	}
	return vmath.WidenedLog1p(l.Program, sum.rest)
}

func (l *shortLane) element() simd.Element {
	if l.precise {
		return simd.Native
	}
	return simd.Float32
}

func (l *shortLane) elementSize() int { return l.SizeOf(l.element()) }

func (l *shortLane) read(a simd.Address) Vec { return l.LoadAs(l.element(), a) }

func (l *shortLane) write(a simd.Address, v Vec) { l.StoreAs(l.element(), a, v) }

func (l *shortLane) writeLast(v Vec) {
	if l.padded {
		l.Store(l.Field("padded"), v)
	} else {
		l.write(l.last("dst"), v)
	}
}

// last returns the address of the last vector of x or dst.
func (l *shortLane) last(field string) simd.Address {
	offset := l.Int("leading")
	l.ShiftInt(offset, simd.Log2(l.elementSize()))
	return simd.Address{Base: l.Int(field), Index: offset}
}

// eachLeading runs body for each vector but the last, with its address in each
// of the given fields.
func (l *shortLane) eachLeading(body func(at []simd.Address), fields ...string) {
	if l.padded {
		return
	}
	left := l.Int("leading")
	l.IfAtLeast("leading", left, 1, func() {
		at := make([]simd.Address, len(fields))
		for i, field := range fields {
			at[i].Base = l.Int(field)
		}
		loop.Cover(l.Program, "leading", left, l.Width(), func() {
			body(at)
			for i, field := range fields {
				if field == "exps" {
					l.Advance(at[i].Base, l.Bytes)
				} else {
					l.Advance(at[i].Base, l.Width()*l.elementSize())
				}
			}
		})
	})
}
