//go:build linux || darwin

package linearloss

import (
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// Every array lies against an unreadable page, at one end and then the other.
func TestStaysWithinItsOperands(t *testing.T) {
	r := kerneltest.Seeded(9)
	for range 20 {
		p := newProblem[float32](r, 1+r.IntN(9), 1+r.IntN(40), 1+r.IntN(200))
		for active := range isa.Each {
			want := results(t, p, nil, maxChunkRows)
			for end := range 2 {
				fenced := func(s []float32) []float32 {
					room := kerneltest.Ends(kerneltest.Fenced[float32](t, len(s)), len(s))[end]
					return room[:copy(room, s)]
				}
				moved := *p
				moved.X, moved.W, moved.B = fenced(p.X), fenced(p.W), fenced(p.B)
				dst := Results[float32]{fenced([]float32{0}), fenced(p.X), fenced(p.W), fenced(p.B)}
				if err := CrossEntropy(dst, nil, &moved); err != nil {
					t.Fatal(err)
				}
				if !slices.Equal(slices.Concat(dst.Loss, dst.X, dst.W, dst.B), slices.Concat(want[:]...)) {
					t.Fatalf("%v, %d×%d×%d: the results depend on where they lie", active, p.Rows, p.Width, p.Classes)
				}
			}
		}
	}
}
