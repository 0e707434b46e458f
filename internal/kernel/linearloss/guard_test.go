//go:build linux || darwin

package linearloss

import (
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// Every array lies against an unreadable page, at one end and then the other.
func TestStaysWithinItsOperands(t *testing.T) {
	r := kerneltest.Seeded(9)
	for i := range 20 {
		p := newTrial[float32](r, 1+r.IntN(9), 1+r.IntN(40), 1+r.IntN(200))
		p.Transposed = i%2 == 0
		for active := range isa.Each {
			want := results(t, p, nil, maxChunkRows)
			for end := range 2 {
				fenced := func(s []float32) []float32 {
					room := kerneltest.Ends(kerneltest.Fenced[float32](t, len(s)), len(s))[end]
					return room[:copy(room, s)]
				}
				moved := *p.problem()
				moved.X, moved.W, moved.B = array.Floats(fenced(p.x)), array.Floats(fenced(array.Elements[float32](moved.W))), array.Floats(fenced(p.b))
				dst := Results[float32]{fenced([]float32{0}), fenced(p.x), fenced(p.w), fenced(p.b)}
				if err := CrossEntropy(dst, nil, &moved); err != nil {
					t.Fatal(err)
				}
				if p.Transposed {
					dst.W = transposed(dst.W, p.Classes)
				}
				if !slices.Equal(slices.Concat(dst.Loss, dst.X, dst.W, dst.B), slices.Concat(want[:]...)) {
					t.Fatalf("%v, %d×%d×%d: the results depend on where they lie", active, p.Rows, p.Width, p.Classes)
				}
			}
		}
	}
}
