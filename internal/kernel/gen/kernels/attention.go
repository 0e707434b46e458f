package kernels

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath/fit"
)

// The microkernels between attention's products.
var attention = &simd.Family{Package: "attention", Args: "frame", Table: "passes", Kernels: func(*simd.Target) []simd.Kernel {
	return []simd.Kernel{
		{Field: "raiseMax", Write: eachColumn(raiseMax)},
		{Field: "exponentiate", Write: eachColumn(exponentiate)},
		{Field: "differentiate", Write: eachColumn(differentiate)},
		{Field: "dotColumns", Write: eachColumn(dotColumns)},
		{Field: "countSeen", Write: eachColumn(countSeen)},
		{Field: "addBias", Write: eachColumn(addBias)},
		{Field: "applyMask", Write: eachColumn(applyMask)},
		{Field: "hideFuture", Write: eachColumn(hideFuture)},
	}
}}

// A column is one vector of lanes of the tiles x and y.
type column struct {
	*simd.Program
	lane, stride *simd.Value
	x, y         *simd.Value
	offsets      []*simd.Value // of the rows of a step
}

func eachColumn(body func(*column)) func(*simd.Program) {
	return func(p *simd.Program) {
		stride := p.BytesIn("stride")
		loop.Loop{Name: "column", Count: p.Int("lanes"), End: loop.RoundUp}.Run(p, func(s *loop.Step) {
			body(&column{Program: p, lane: s.Offset(), stride: stride})
		})
	}
}

func (c *column) slot(name string) simd.Address { return c.Field(name).Indexed(c.lane) }

// down runs step over the rows, a few at a time.
func (c *column) down(step func()) {
	const unroll = 4
	c.x, c.y = c.Int("x"), c.Int("y")
	c.AddInt(c.x, c.lane)
	c.AddInt(c.y, c.lane)
	offsets := c.Multiples(c.stride, unroll+1)
	loop.Loop{Name: "rows", Count: c.Int("n"), Unit: 1, Steps: []int{unroll, 1}}.Run(c.Program, func(s *loop.Step) {
		c.offsets = offsets[:s.Vectors]
		step()
		c.AddInt(c.x, offsets[s.Vectors])
		c.AddInt(c.y, offsets[s.Vectors])
	})
}

func (c *column) read(tile *simd.Value) (v Vec) {
	for _, index := range c.offsets {
		v = append(v, c.Load(simd.Address{Base: tile, Index: index})...)
	}
	return v
}

func (c *column) write(tile *simd.Value, v Vec) {
	for i, index := range c.offsets {
		c.Store(simd.Address{Base: tile, Index: index}, v.At(i))
	}
}

// weight returns exp(d) for d ≤ 0: exactly 1 at zero, and 0 below about 2^-reach.
//
// d is n·ln 2 + r. The power of two is built with too small an exponent, which
// the polynomial makes up for, so that its bits run out at the end of the reach.
// Weights and their products then stay clear of the subnormals, which are slow.
func weight(p *simd.Program, d Vec) Vec {
	reach, degree := 100, 6
	if p.Size == 8 {
		reach, degree = 900, 11
	}
	rounder, perLn2 := p.Constant(math.Ldexp(1.5, p.Precision-1)+float64(reach)), p.Constant(math.Log2E)
	d = p.Max(p.Constant(-float64(reach)*math.Ln2), d)
	z := p.MulAdd(d, perLn2, rounder)
	minusR := p.NegMulAdd(d, perLn2, p.Sub(z, rounder))
	power := p.ShiftBits(z, p.Precision-1)

	scale := math.Ldexp(1, 1-p.MinExponent-reach)
	poly := []Vec{p.Constant(scale)}
	for _, c := range fit.Exp(1, degree) {
		scale *= -math.Ln2
		poly = append(poly, p.Constant(c*scale))
	}
	return p.Mul(vmath.Horner(p, minusR, poly), power)
}

func raiseMax(c *column) {
	largest := c.Variable(c.Load(c.slot("max")))
	c.down(func() { c.Assign(largest, c.Max(simd.Pairwise(c.read(c.x), c.Max), largest)) })
	limit := math.MaxFloat64
	if c.Size == 4 {
		limit = math.MaxFloat32
	}
	c.Store(c.slot("max"), c.Min(largest, c.Constant(limit)))
}

func exponentiate(c *column) {
	largest, sum := c.Load(c.slot("max")), c.ZeroVariable()
	c.down(func() {
		weights := weight(c.Program, c.Sub(c.Min(largest, c.read(c.x)), largest))
		c.write(c.x, weights)
		c.Assign(sum, c.Add(sum, simd.Pairwise(weights, c.Add)))
	})
	keep := weight(c.Program, c.Sub(c.Load(c.slot("shift")), largest))
	c.Store(c.slot("keep"), keep)
	c.Store(c.slot("shift"), largest)
	total, err := vmath.TwoSum(c.Program, c.Mul(c.Load(c.slot("sum")), keep), sum)
	c.Store(c.slot("sum"), total)
	c.Store(c.slot("sumLo"), c.MulAdd(c.Load(c.slot("sumLo")), keep, err))
}

func differentiate(c *column) {
	dot := c.Load(c.slot("dot"))
	c.down(func() {
		weights := c.read(c.x)
		c.write(c.y, c.MaskedMul(c.Nonzero(weights), weights, c.Sub(c.read(c.y), dot)))
	})
}

func dotColumns(c *column) {
	dot := c.ZeroVariable()
	c.down(func() {
		x, y := c.read(c.x), c.read(c.y)
		for i := range x {
			c.Assign(dot, c.MulAdd(x.At(i), y.At(i), dot))
		}
	})
	c.Store(c.slot("dot"), dot)
}

func countSeen(c *column) {
	hidden, count := c.Broadcast(c.Field("hidden")), c.ZeroVariable()
	c.down(func() {
		c.Assign(count, c.Add(count, vmath.MaskedSum(c.Program, c.NotEqual(c.read(c.y), hidden), c.ones())))
	})
	c.Store(c.slot("count"), count)
}

// ones returns a vector of ones for each row of the step.
func (c *column) ones() (v Vec) {
	for range c.offsets {
		v = append(v, c.Constant(1)...)
	}
	return v
}

func addBias(c *column) {
	c.down(func() {
		bias := c.read(c.y)
		c.write(c.x, c.Add(c.Masked(c.NotEqual(bias, c.NegInf()), c.read(c.x)), bias))
	})
}

func applyMask(c *column) {
	c.down(func() { c.write(c.x, c.Select(c.Nonzero(c.read(c.y)), c.read(c.x), c.NegInf())) })
}

func hideFuture(c *column) {
	left := c.Variable(c.Load(c.slot("count")))
	c.down(func() {
		var seen Vec
		for i := range c.offsets {
			seen = append(seen, c.AtLeast(left, c.Constant(float64(i+1)))...)
		}
		c.write(c.x, c.Select(seen, c.read(c.x), c.NegInf()))
		c.Assign(left, c.Sub(left, c.Constant(float64(len(seen)))))
	})
}
