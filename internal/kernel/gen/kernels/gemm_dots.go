package kernels

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// dots sums along a few rows of b at a time, and merges their vectors as a
// transposition would pair them, until each element is one row's sum.
// Each Vec here has a vector for each row of a.
func dots(p *simd.Program, e simd.Element, rowsOfA int) {
	together := min(p.Width(), 4)
	b, c, next, stride := p.Int("b"), p.Int("c.Data"), p.Int("next"), strideOfB(p, e)
	rowOffsets := p.Multiples(stride, together)

	var waiting []Vec
	var merged func(rows int) Vec
	merged = func(rows int) (sums Vec) {
		if rows > 1 {
			first, second := merged(rows/2), merged(rows/2)
			for i := range first {
				sums = append(sums, p.Add(p.Unzip(simd.Log2(rows)-1, first.At(i), second.At(i)))...)
			}
			return sums
		}
		if len(waiting) == 0 {
			waiting = sumAlongRows(p, e, rowsOfA, p.CopyInt(b), rowOffsets, next)
			p.AddInt(b, rowOffsets[together-1])
			p.AddInt(b, stride)
		}
		sums, waiting = waiting[0], waiting[1:]
		return sums
	}
	loop.Cover(p, "rows", p.Int("n"), p.Width(), func() {
		sums := merged(p.Width())
		for i, offset := range p.Multiples(p.BytesIn("c.Stride"), rowsOfA) {
			p.Store(simd.Address{Base: c, Index: offset}, sums.At(i))
		}
		p.Advance(c, p.Bytes)
	})
}

// sumAlongRows returns, for each of some rows of b, its products with the rows of a, summed into one vector each.
func sumAlongRows(p *simd.Program, e simd.Element, rowsOfA int, b *simd.Value, rowOffsets []*simd.Value, next *simd.Value) []Vec {
	sums := make([]Vec, len(rowOffsets))
	for j := range sums {
		for range rowsOfA {
			sums[j] = append(sums[j], p.ZeroVariable()...)
		}
	}
	a, aOffsets, bytesOfB := p.Int("a.Data"), []*simd.Value{nil}, p.Width()*p.SizeOf(e)
	if rowsOfA > 1 {
		aOffsets = p.Multiples(p.BytesIn("a.RowStride"), rowsOfA)
	}
	along := loop.Loop{Name: "along", Count: p.Int("k"), Steps: []int{2, 1}}
	if e == simd.Native {
		along.End = loop.Partial
	}
	along.Run(p, func(s *loop.Step) {
		prefetchNext(p, next, len(rowOffsets)*s.Vectors*bytesOfB)
		for v := range s.Vectors {
			var x Vec
			for _, offset := range aOffsets {
				x = append(x, p.LoadPart(simd.Address{Base: a, Index: offset, Offset: v * p.Bytes}, s.Part, 0)...)
			}
			for j, offset := range rowOffsets {
				y := loadB(p, e, simd.Address{Base: b, Index: offset, Offset: v * bytesOfB}, s.Part)
				for i := range x {
					p.Assign(sums[j].At(i), p.MulAdd(x.At(i), y, sums[j].At(i)))
				}
			}
		}
		p.Advance(a, s.Vectors*p.Bytes)
		p.Advance(b, s.Vectors*bytesOfB)
	})
	return sums
}
