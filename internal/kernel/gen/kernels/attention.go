package kernels

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath/fit"
)

// The microkernels between attention's matrix products.
var attention = &simd.Family{Package: "attention", Args: "args", Table: "kernels", Kernels: func(*simd.Target) []simd.Kernel {
	return []simd.Kernel{
		{Field: "updateRowMax", Write: eachColumn(updateRowMax)},
		{Field: "exp", Write: eachColumn(expColumn)},
		{Field: "expAndUpdateRowSum", Write: eachColumn(expAndUpdateRowSum)},
		{Field: "dotColumns", Write: eachColumn(dotColumns)},
		{Field: "softmaxGradient", Write: eachColumn(softmaxGradient)},
		{Field: "withholdWeight", Write: eachColumn(withholdWeight)},
		{Field: "countEqual", Write: eachColumn(countEqual)},
		{Field: "addBias", Write: eachColumn(addBias)},
		{Field: "applyMask", Write: eachColumn(applyMask)},
		{Field: "hideOutside", Write: eachColumn(hideOutside)},
	}
}}

// A column is one vector's width of the tiles x and y, from their first row to their last.
type column struct {
	*simd.Program
	offset, stride *simd.Value
	x, y           *simd.Value
	rowOffsets     []*simd.Value // of a step
}

func eachColumn(body func(*column)) func(*simd.Program) {
	return func(p *simd.Program) {
		stride := p.BytesIn("stride")
		loop.Loop{Name: "column", Count: p.Int("columns"), End: loop.RoundUp}.Run(p, func(s *loop.Step) {
			body(&column{Program: p, offset: s.Offset(), stride: stride})
		})
	}
}

// in returns the column's place in a slice of the arguments.
func (c *column) in(field string) simd.Address {
	return simd.Address{Base: c.Int(field), Index: c.offset}
}

// down runs step over the rows, a few at a time.
func (c *column) down(step func()) {
	const unroll = 4
	c.x, c.y = c.Int("x"), c.Int("y")
	c.AddInt(c.x, c.offset)
	c.AddInt(c.y, c.offset)
	offsets := c.Multiples(c.stride, unroll+1)
	loop.Loop{Name: "rows", Count: c.Int("rows"), Unit: 1, Steps: []int{unroll, 1}}.Run(c.Program, func(s *loop.Step) {
		c.rowOffsets = offsets[:s.Vectors]
		step()
		c.AddInt(c.x, offsets[s.Vectors])
		c.AddInt(c.y, offsets[s.Vectors])
	})
}

func (c *column) read(tile *simd.Value) (v Vec) {
	for _, index := range c.rowOffsets {
		v = append(v, c.Load(simd.Address{Base: tile, Index: index})...)
	}
	return v
}

func (c *column) write(tile *simd.Value, v Vec) {
	for i, index := range c.rowOffsets {
		c.Store(simd.Address{Base: tile, Index: index}, v.At(i))
	}
}

// constants returns f of each row of the step.
func (c *column) constants(f func(row int) float64) (v Vec) {
	for row := range c.rowOffsets {
		v = append(v, c.Constant(f(row))...)
	}
	return v
}

func (c *column) ones() Vec { return c.constants(func(int) float64 { return 1 }) }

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

func updateRowMax(c *column) {
	largest := c.Variable(c.Load(c.in("rowMax")))
	c.down(func() { c.Assign(largest, c.Max(simd.Pairwise(c.read(c.x), c.Max), largest)) })
	limit := math.MaxFloat64
	if c.Size == 4 {
		limit = math.MaxFloat32
	}
	rowMax := c.Min(largest, c.Constant(limit))
	c.Store(c.in("rescale"), weight(c.Program, c.Sub(c.Load(c.in("rowMax")), rowMax)))
	c.Store(c.in("rowMax"), rowMax)
}

// storeWeights turns the step's scores into weights, and returns them.
func (c *column) storeWeights(rowMax Vec) Vec {
	weights := weight(c.Program, c.Sub(c.Min(rowMax, c.read(c.x)), rowMax))
	c.write(c.x, weights)
	return weights
}

func expColumn(c *column) {
	rowMax := c.Load(c.in("rowMax"))
	c.down(func() { c.storeWeights(rowMax) })
}

func expAndUpdateRowSum(c *column) {
	rowMax, added := c.Load(c.in("rowMax")), c.ZeroVariable()
	c.down(func() { c.Assign(added, c.Add(added, simd.Pairwise(c.storeWeights(rowMax), c.Add))) })
	rescale := c.Load(c.in("rescale"))
	sum, err := vmath.TwoSum(c.Program, c.Mul(c.Load(c.in("sum")), rescale), added)
	c.Store(c.in("sum"), sum)
	c.Store(c.in("sumError"), c.MulAdd(c.Load(c.in("sumError")), rescale, err))
}

func dotColumns(c *column) {
	dot := c.ZeroVariable()
	c.down(func() {
		x, y := c.read(c.x), c.read(c.y)
		for i := range x {
			c.Assign(dot, c.MulAdd(x.At(i), y.At(i), dot))
		}
	})
	c.Store(c.in("delta"), dot)
}

func softmaxGradient(c *column) {
	delta := c.Load(c.in("delta"))
	c.down(func() {
		weights := c.read(c.y)
		c.write(c.x, c.MaskedMul(c.Nonzero(weights), weights, c.Sub(c.read(c.x), delta)))
	})
}

func withholdWeight(c *column) {
	withheld := c.Load(c.in("weight"))
	sum, position, rowsLeft := c.ZeroVariable(), c.ZeroVariable(), c.Variable(c.Broadcast(c.Field("value")))
	c.down(func() {
		weights := c.read(c.y)
		others := c.Masked(c.NotEqual(weights, withheld), c.read(c.x))
		c.write(c.x, others)
		c.Assign(sum, c.Add(sum, simd.Pairwise(others, c.Add)))

		fromEnd := c.Sub(rowsLeft, c.constants(func(row int) float64 { return float64(row) }))
		c.Assign(position, c.Add(position, vmath.MaskedSum(c.Program, c.Equal(weights, withheld), fromEnd)))
		c.Assign(rowsLeft, c.Sub(rowsLeft, c.Constant(float64(len(weights)))))
	})
	c.Store(c.in("sum"), sum)
	c.Store(c.in("count"), position)
}

func countEqual(c *column) {
	value, count := c.Broadcast(c.Field("value")), c.ZeroVariable()
	c.down(func() {
		c.Assign(count, c.Add(count, vmath.MaskedSum(c.Program, c.Equal(c.read(c.x), value), c.ones())))
	})
	c.Store(c.in("count"), count)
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

// hideOutside keeps first and end relative to the step's first row.
func hideOutside(c *column) {
	first, end := c.Variable(c.Load(c.in("first"))), c.Variable(c.Load(c.in("end")))
	c.down(func() {
		var within Vec
		for row := range c.rowOffsets {
			within = append(within, c.Both(c.NotGreater(first, c.Constant(float64(row))), c.AtLeast(end, c.Constant(float64(row+1))))...)
		}
		c.write(c.x, c.Select(within, c.read(c.x), c.NegInf()))
		c.Assign(first, c.Sub(first, c.Constant(float64(len(within)))))
		c.Assign(end, c.Sub(end, c.Constant(float64(len(within)))))
	})
}
