package kernels

import (
	"fmt"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

var tile = &simd.Family{Package: "tile", Args: "args", Table: "kernels", Kernels: tileKernels, Facts: func(t *simd.Target) []simd.Fact {
	return []simd.Fact{{Field: simd.ByFormat(t.Format, "width", "sumWidth"), Value: fmt.Sprint(t.Width())}}
}}

func tileKernels(t *simd.Target) []simd.Kernel {
	moves := simd.ByFormat(t.Format, "single.", "double.")
	all := []simd.Kernel{
		{Field: moves + "fillMasked", Write: fillMasked},
		{Field: moves + "toBools", Write: toBools},
		{Field: moves + "add.withRows", Write: binary((*simd.Program).Add, false)},
		{Field: moves + "add.withScalars", Write: binary((*simd.Program).Add, true)},
		{Field: moves + "multiply.withRows", Write: binary(times, false)},
		{Field: moves + "multiply.withScalars", Write: binary(times, true)},
		{Field: moves + "transposeRows", Write: transposeRows},
		{Field: moves + "transposeColumns", Write: transposeColumns},
		{Field: moves + "transposePieces", Write: transposePieces},
	}
	return append(all, simd.ByFormat(t.Format, []simd.Kernel{
		{Field: "fromFloat16", Write: convert(simd.Native, simd.Float16)},
		{Field: "toFloat16", Write: convert(simd.Float16, simd.Native)},
		{Field: "fromBFloat16", Write: convert(simd.Native, simd.BFloat16)},
		{Field: "toBFloat16", Write: convert(simd.BFloat16, simd.Native)},
	}, []simd.Kernel{
		{Field: "fromFloat64", Write: convert(simd.Float32, simd.Native)},
		{Field: "toFloat64", Write: convert(simd.Native, simd.Float32)},
		{Field: "toOdd", Write: roundToOdd},
		{Field: "single.sumEachRow", Write: sumEachRow(simd.Float32)},
		{Field: "double.sumEachRow", Write: sumEachRow(simd.Native)},
		{Field: "single.sumEachColumn", Write: sumEachColumn(simd.Float32)},
		{Field: "double.sumEachColumn", Write: sumEachColumn(simd.Native)},
	})...)
}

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

func loadFill(p *simd.Program) Vec { return p.Broadcast(p.Field(fmt.Sprint("fill", 8*p.Size))) }

func fillMasked(p *simd.Program) {
	fill := loadFill(p)
	eachVector(p, func(s *loop.Step) {
		s.Write(s.Slice("dst", simd.Native), s.Select(s.Read(s.Slice("mask", simd.Bool)), s.Read(s.Slice("x", simd.Native)), fill))
	})
}

func toBools(p *simd.Program) {
	limit, tooLow := loadFill(p), p.ZeroVariable()
	eachVector(p, func(s *loop.Step) {
		x := s.Read(s.Slice("x", simd.Native))
		s.Write(s.Slice("dst", simd.Bool), s.Nonzero(x))
		s.Assign(tooLow, s.Or(tooLow, s.Select(s.NotGreater(limit, x), s.Constant(0), s.Constant(1))))
	})
	found := p.Nonzero(tooLow)
	p.IfAny("tooLow", found, func() { p.StoreAny(p.Field("tooLow"), found) })
}

// times returns x·y, where zero times anything is zero.
func times(p *simd.Program, x, y Vec) (products Vec) {
	for i := range x { // one by one, which takes fewer masks
		product := p.Mul(x.At(i), y.At(i))
		keep := p.Either(p.Equal(product, product), p.Both(p.Nonzero(x.At(i)), p.Nonzero(y.At(i))))
		products = append(products, p.Masked(keep, product)...)
	}
	return products
}

// binary stores op(x, y) for two matrices. If yRepeats, each row of y is one element.
func binary(op func(p *simd.Program, x, y Vec) Vec, yRepeats bool) func(*simd.Program) {
	return func(p *simd.Program) {
		dst, x, y := p.Int("dst"), p.Int("x"), p.Int("y")
		loop.Cover(p, "row", p.Int("rows"), 1, func() {
			var second Vec
			if yRepeats {
				second = p.Broadcast(simd.Address{Base: y})
			}
			loop.Loop{Name: "along", Count: p.Int("n"), Steps: []int{4, 1}, End: loop.Partial}.Run(p, func(s *loop.Step) {
				in := func(row *simd.Value) loop.Cursor {
					return loop.Cursor{Address: simd.Address{Base: row, Index: s.Offset()}}
				}
				if !yRepeats {
					second = s.Read(in(y))
				}
				s.Write(in(dst), op(p, s.Read(in(x)), second))
			})
			p.AddInt(dst, p.BytesIn("dstStride"))
			p.AddInt(x, p.BytesIn("xStride"))
			p.AddInt(y, p.BytesIn("yStride"))
		})
	}
}

func strideOf(p *simd.Program, e simd.Element) *simd.Value {
	stride := p.Int("xStride")
	p.ShiftInt(stride, simd.Log2(p.SizeOf(e)))
	return stride
}

func sumEachRow(e simd.Element) func(*simd.Program) {
	return func(p *simd.Program) {
		dst, x, dstStride, xStride := p.Int("dst"), p.Int("x"), p.BytesIn("dstStride"), strideOf(p, e)
		loop.Cover(p, "row", p.Int("rows"), 1, func() {
			sum, at := p.ZeroVariable(), loop.Cursor{Address: simd.Address{Base: p.CopyInt(x)}, Element: e}
			loop.Loop{Name: "along", Count: p.Int("n"), Steps: []int{4, 1}}.Run(p, func(s *loop.Step) {
				s.Assign(sum, s.Add(simd.Pairwise(s.Read(at), s.Add), sum))
			})
			p.StoreFirst(simd.Address{Base: dst}, p.Add(p.Horizontal(sum, p.Add), p.Broadcast(simd.Address{Base: dst})))
			p.AddInt(dst, dstStride)
			p.AddInt(x, xStride)
		})
	}
}

func sumEachColumn(e simd.Element) func(*simd.Program) {
	return func(p *simd.Program) {
		xStride := strideOf(p, e)
		loop.Loop{Name: "across", Count: p.Int("n"), Steps: loop.Halving(4)}.Run(p, func(s *loop.Step) {
			sums, row := s.Read(s.Slice("dst", simd.Native)), s.Pointer(s.Addresses(s.Slice("x", e))[0])
			loop.Cover(p, "down", p.Int("rows"), 1, func() {
				for i := range sums {
					sum := simd.AsVariable(sums.At(i))
					p.Assign(sum, p.Add(sum, p.LoadAs(e, simd.Address{Base: row, Offset: i * p.Width() * p.SizeOf(e)})))
				}
				p.AddInt(row, xStride)
			})
			s.Write(s.Slice("dst", simd.Native), sums)
		})
	}
}

// transposeTile moves a tile between rows and the columns of a buffer. The rows are a
// multiple of the width. It takes one group of each at a time, which needs no
// shuffle across groups; the last ones overlap, or overrun a shorter row.
func transposeTile(p *simd.Program, rows, columns string) {
	side := simd.GroupBytes / p.Size
	rowStride, columnStride := p.BytesIn(rows+"Stride"), p.BytesIn(columns+"Stride")
	firstRow, firstColumn := p.Int(rows), p.Int(columns)
	left := p.Int("n")
	loop.Cover(p, "columns", left, side, func() {
		row, column := p.CopyInt(firstRow), p.CopyInt(firstColumn)
		loop.Cover(p, "rows", p.Int("rows"), p.Width(), func() {
			v, at := make([]Vec, side), p.CopyInt(column)
			eachRow := func(f func(i, group int, a simd.Address)) {
				for i := range p.Width() {
					f(i%side, i/side, simd.Address{Base: row})
					p.AddInt(row, rowStride)
				}
			}
			eachColumn := func(f func(i int, a simd.Address)) {
				for i := range v {
					f(i, simd.Address{Base: at})
					p.AddInt(at, columnStride)
				}
			}
			if rows == "x" {
				eachRow(func(i, group int, a simd.Address) { v[i] = p.LoadGroup(v[i], group, a) })
				v = p.Transposed(v)
				eachColumn(func(i int, a simd.Address) { p.Store(a, v[i]) })
			} else {
				eachColumn(func(i int, a simd.Address) { v[i] = p.Load(a) })
				v = p.Transposed(v)
				eachRow(func(i, group int, a simd.Address) { p.StoreGroup(a, v[i], group) })
			}
			p.Advance(column, p.Bytes)
		})
		// Move on by a group, or by less if a whole one does not follow.
		for i := range side {
			p.IfAtLeast("follows", left, side+i+1, func() {
				p.Advance(firstRow, p.Size)
				p.AddInt(firstColumn, columnStride)
			})
		}
	})
}

func transposeRows(p *simd.Program)    { transposeTile(p, "x", "dst") }
func transposeColumns(p *simd.Program) { transposeTile(p, "dst", "x") }

// transposePieces transposes a matrix whose entries are pieces of contiguous
// elements: piece j of row i of x becomes piece i of row j of dst. It
// copies whole vectors, whose excess the next piece overwrites.
func transposePieces(p *simd.Program) {
	from, to, columns := p.Int("x"), p.Int("dst"), p.Int("n")
	fromStride, piece := p.BytesIn("xStride"), p.BytesIn("piece")
	eachPiece := func(copyPiece func(dst, src simd.Address)) {
		loop.Times(p, "columns", columns, func() {
			src, dst := p.CopyInt(from), p.CopyInt(to)
			loop.Loop{Name: "pieces", Count: p.Int("rows"), Unit: 1, Steps: []int{4, 1}}.Run(p, func(s *loop.Step) {
				s.Walk(src, fromStride, func(_ int, a simd.Address) {
					copyPiece(simd.Address{Base: dst}, a)
					p.AddInt(dst, piece)
				})
			})
			p.AddInt(from, piece)
			p.AddInt(to, p.BytesIn("dstStride"))
		})
	}
	// Whichever loop runs first leaves no columns for the other.
	p.IfAtLeast("long", piece, p.Bytes+1, func() {
		eachPiece(func(dst, src simd.Address) {
			loop.Loop{Name: "vectors", Count: p.CopyInt(piece), Unit: p.Bytes, End: loop.RoundUp}.Run(p, func(s *loop.Step) {
				p.Store(dst.Indexed(s.Offset()), p.Load(src.Indexed(s.Offset())))
			})
		})
	})
	eachPiece(func(dst, src simd.Address) { p.Store(dst, p.Load(src)) })
}
