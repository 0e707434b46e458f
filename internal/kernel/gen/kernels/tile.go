package kernels

import (
	"fmt"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

var tile = &simd.Family{Package: "pass", Args: "Strip", Table: "strips", Name: "Strips", Facts: simd.WidthFact, Kernels: func(t *simd.Target) []simd.Kernel {
	if t.Format == simd.Single {
		return []simd.Kernel{
			{Field: "keepTrue32", Write: fillMasked(simd.Bool)}, {Field: "keepNonzero32", Write: fillMasked(simd.Native)},
			{Field: "fromFloat16", Write: convert(simd.Native, simd.Float16)}, {Field: "toFloat16", Write: convert(simd.Float16, simd.Native)},
			{Field: "fromBFloat16", Write: convert(simd.Native, simd.BFloat16)}, {Field: "toBFloat16", Write: convert(simd.BFloat16, simd.Native)},
		}
	}
	return []simd.Kernel{
		{Field: "keepTrue64", Write: fillMasked(simd.Bool)}, {Field: "keepNonzero64", Write: fillMasked(simd.Native)},
		{Field: "fromFloat64", Write: convert(simd.Float32, simd.Native)}, {Field: "toFloat64", Write: convert(simd.Native, simd.Float32)},
		{Field: "toOdd", Write: roundToOdd},
	}
}}

// eachVector runs body for each of the whole vectors in n contiguous elements.
func eachVector(p *simd.Program, body func(*loop.Step)) {
	loop.Loop{Name: "vectors", Count: p.Int("n"), Steps: []int{4, 1}}.Run(p, func(s *loop.Step) {
		for i := range s.Vectors {
			body(s.Some(i, 1))
		}
	})
}

func convert(to, from simd.Element) func(*simd.Program) {
	return func(p *simd.Program) {
		eachVector(p, func(s *loop.Step) { s.Write(s.Slice("dst", to), s.Read(s.Slice("x", from))) })
	}
}

// roundToOdd keeps 13 bits, the last of which tells whether any were dropped. That is
// two more than fp16 has, and few enough for the float32 of a subnormal bfloat16.
func roundToOdd(p *simd.Program) {
	const dropped = 1<<(53-13) - 1
	eachVector(p, func(s *loop.Step) {
		v := s.Read(s.Slice("x", simd.Native))
		sticky := s.AddBits(s.And(v, s.Bits(dropped)), s.Bits(dropped))
		s.Write(s.Slice("dst", simd.Float32), s.And(s.Or(v, sticky), s.Bits(^uint64(dropped))))
	})
}

func fillMasked(mask simd.Element) func(*simd.Program) {
	return func(p *simd.Program) {
		fill := p.Broadcast(p.Field(fmt.Sprint("fill", 8*p.Size)))
		eachVector(p, func(s *loop.Step) {
			kept := s.Read(s.Slice("mask", mask))
			if mask != simd.Bool {
				kept = s.Nonzero(kept)
			}
			s.Write(s.Slice("dst", simd.Native), s.Select(kept, s.Read(s.Slice("x", simd.Native)), fill))
		})
	}
}
