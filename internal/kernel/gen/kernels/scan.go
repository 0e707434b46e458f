package kernels

import (
	"fmt"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

var scan = &simd.Family{Package: "scan", Args: "args", Table: "kernels", Kernels: scanKernels, Facts: func(t *simd.Target) []simd.Fact {
	return append(simd.WidthFact(t),
		simd.Fact{Field: "rough.restScale", Value: fmt.Sprint("0x1p", vmath.WidenedRange.Scale)},
		simd.Fact{Field: "precise.restScale", Value: fmt.Sprint("0x1p", vmath.DoubleRange.Scale)})
}}

func scanKernels(t *simd.Target) (all []simd.Kernel) {
	if t.Format == simd.Single {
		return nil
	}
	for _, name := range []string{"rough", "precise"} {
		add := func(field string, body func(*scanStep)) {
			all = append(all, simd.Kernel{Field: name + "." + field, Write: func(p *simd.Program) { scanTile(p, name == "precise", body) }})
		}
		add("accumulate", (*scanStep).accumulate)
		add("takeLogs", (*scanStep).takeLogs)
		add("storeExps", (*scanStep).storeExps)
		add("tangent", (*scanStep).tangent)
		add("backward", (*scanStep).backward)
	}
	return all
}

// A scanStep is a few vectors of lanes, at one position along them.
type scanStep struct {
	*loop.Step
	precise bool        // sums carry their rounding errors
	at      *simd.Value // the bytes before this step in each buffer
	buffers map[string]*simd.Value
}

// scanTile runs body across each row of a tile, in the order that the arguments give.
func scanTile(p *simd.Program, precise bool, body func(*scanStep)) {
	vectors := 2 // as scan.vectorsPerStep has it
	if precise && p.FewRegisters() {
		vectors = 1
	}
	row, stride := p.BytesIn("first"), p.BytesIn("stride")
	loop.Cover(p, "row", p.Int("steps"), 1, func() {
		at := p.CopyInt(row)
		loop.Loop{Name: "lanes", Count: p.Int("lanes"), Steps: []int{vectors}, End: loop.RoundUp}.Run(p, func(s *loop.Step) {
			body(&scanStep{s, precise, at, map[string]*simd.Value{}})
		})
		p.AddInt(row, stride)
	})
}

// buffer returns where this step is in one of the tile's buffers.
func (s *scanStep) buffer(name string) loop.Cursor {
	if s.buffers[name] == nil {
		s.Within(s.Entry, func() { s.buffers[name] = s.Int(name) })
	}
	return loop.Cursor{Address: simd.Address{Base: s.buffers[name], Index: s.at}}
}

// state returns where this step's lanes keep one of their running values.
func (s *scanStep) state(name string) loop.Cursor { return s.Array("state." + name) }

func (s *scanStep) exp() vmath.Exp {
	if s.precise {
		return vmath.DoubleRange
	}
	return vmath.WidenedRange
}

// A runningSum is a number and, in a precise sweep, its rounding error.
type runningSum struct{ hi, lo Vec }

func (s *scanStep) getSum(name string) runningSum {
	if !s.precise {
		return runningSum{hi: s.Read(s.state(name))}
	}
	return runningSum{s.Read(s.state(name)), s.Read(s.state(name + "Lo"))}
}

func (s *scanStep) setSum(name string, v runningSum) {
	if s.Write(s.state(name), v.hi); s.precise {
		s.Write(s.state(name+"Lo"), v.lo)
	}
}

func (s *scanStep) product(a, b runningSum) runningSum {
	hi := s.Mul(a.hi, b.hi)
	if !s.precise {
		return runningSum{hi: hi}
	}
	excess := s.NegMulAdd(a.hi, b.lo, s.NegMulAdd(a.hi, b.hi, hi))
	return runningSum{hi, s.Sub(s.Mul(a.lo, b.hi), excess)}
}

// advanceLanes takes each lane past its element of x. It returns the rest, the
// exponential of the difference, and the factor by which the old exponentials decay, all scaled.
func (s *scanStep) advanceLanes() (rest, exp, decay runningSum, rising Vec) {
	x, old := s.Read(s.buffer("x")), s.Read(s.state("max"))
	rising = s.AtLeast(x, old)
	larger, smaller := s.Max(old, x), s.Min(old, x)
	s.Write(s.state("max"), larger)
	differ := s.NotEqual(smaller, larger) // the difference of equal infinities is zero
	d := s.MaskedSub(differ, smaller, larger)
	one := s.Constant(s.exp().One())

	if !s.precise {
		exp.hi = s.exp().Of(s.Program, d, nil, vmath.WidenedExp, 1)
		decay.hi = s.Select(rising, exp.hi, one)
		rest.hi = s.MulAdd(s.Read(s.state("rest")), decay.hi, exp.hi)
		s.setSum("rest", rest)
		return rest, exp, decay, rising
	}
	exp.hi, exp.lo = s.exp().InTwoParts(s.Program, d, vmath.SubError(s.Program, differ, d, smaller, larger))
	decay = runningSum{s.Select(rising, exp.hi, one), s.Masked(rising, exp.lo)}
	decayed, unscale := s.product(s.getSum("rest"), decay), s.Constant(1/vmath.DoubleRange.One())
	rest.hi, rest.lo = vmath.TwoSumOfPositives(s.Program, s.Mul(decayed.hi, unscale), exp.hi)
	rest.lo = s.MulAdd(decayed.lo, unscale, s.Add(rest.lo, exp.lo))
	s.setSum("rest", rest)
	return rest, exp, decay, rising
}

func (s *scanStep) accumulate() {
	rest, _, _, _ := s.advanceLanes()
	if s.precise {
		rest.hi, rest.lo = vmath.FastTwoSum(s.Program, rest.hi, rest.lo)
		s.Write(s.buffer("low"), rest.lo)
	}
	s.Write(s.buffer("rest"), rest.hi)
	s.Write(s.buffer("x"), s.Read(s.state("max")))
}

func (s *scanStep) takeLogs() {
	var log Vec
	if rest := s.Read(s.buffer("rest")); s.precise {
		unscale := s.Constant(1 / vmath.DoubleRange.One())
		log = vmath.Log1p(s.Program, s.Mul(rest, unscale), s.Mul(s.Read(s.buffer("low")), unscale))
	} else {
		log = vmath.WidenedLog1p(s.Program, rest)
	}
	s.Write(s.buffer("x"), s.Add(s.Read(s.buffer("x")), log))
}

func (s *scanStep) storeExps() {
	rest, exp, decay, rising := s.advanceLanes()
	one := s.Constant(1)
	if s.precise {
		unscale := s.Constant(1 / vmath.DoubleRange.One())
		s.Write(s.buffer("low"), s.Mul(decay.lo, unscale))
		s.Write(s.buffer("decay"), s.Mul(decay.hi, unscale))
		s.Write(s.buffer("rest"), s.MulAdd(s.Add(rest.hi, rest.lo), unscale, one))
		exp.hi = s.Mul(exp.hi, unscale)
	} else {
		s.Write(s.buffer("decay"), decay.hi)
		s.Write(s.buffer("rest"), s.Add(rest.hi, one))
	}
	counts := s.NotEqual(s.Read(s.buffer("x")), s.NegInf())
	s.Write(s.buffer("x"), s.Masked(counts, s.Select(rising, one, exp.hi)))
}

// decayed returns sum times this step's decay, and zero if that is zero.
func (s *scanStep) decayed(sum runningSum) runningSum {
	decay := runningSum{hi: s.Read(s.buffer("decay"))}
	if s.precise {
		decay.lo = s.Read(s.buffer("low"))
	}
	survives := s.Nonzero(decay.hi)
	sum = s.product(sum, decay)
	if sum.hi = s.Masked(survives, sum.hi); s.precise {
		sum.lo = s.Masked(survives, sum.lo)
	}
	return sum
}

func (s *scanStep) plus(sum runningSum, v Vec) runningSum {
	if !s.precise {
		return runningSum{hi: s.Add(sum.hi, v)}
	}
	hi, err := vmath.TwoSum(s.Program, sum.hi, v)
	return runningSum{hi, s.Add(sum.lo, err)}
}

// rounded overlooks the rounding error of an infinity, which is NaN.
func (s *scanStep) rounded(sum runningSum) Vec {
	if !s.precise {
		return sum.hi
	}
	return s.AddIf(s.Equal(sum.lo, sum.lo), sum.hi, sum.lo)
}

func (s *scanStep) tangent() {
	sum, weight := s.decayed(s.getSum("sum")), s.Read(s.buffer("x"))
	sum = s.plus(sum, s.MaskedMul(s.Nonzero(weight), weight, s.Read(s.buffer("g"))))
	s.setSum("sum", sum)
	s.Write(s.buffer("x"), s.Div(s.rounded(sum), s.Read(s.buffer("rest"))))
}

func (s *scanStep) backward() {
	total, weight := s.Read(s.buffer("rest")), s.Read(s.buffer("x"))
	sum := s.plus(s.getSum("sum"), s.Div(s.Read(s.buffer("g")), total))
	counts := s.Nonzero(s.Mul(weight, total)) // the total is NaN from a NaN on
	s.Write(s.buffer("x"), s.MaskedMul(counts, weight, s.rounded(sum)))
	s.setSum("sum", s.decayed(sum))
}
