//go:build linux || darwin

package attention

import (
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

func TestStaysWithinItsOperands(t *testing.T) {
	testStaysWithin[float32](t)
	testStaysWithin[float64](t)
}

// testStaysWithin puts every array against an unreadable page, at one end and then the other.
func testStaysWithin[T array.Float](t *testing.T) {
	r := kerneltest.Seeded(13)
	for range trials(40) {
		c := randomTrial[T](r, 1<<17)
		for active := range isa.Each {
			want := c.run()
			for end := range 2 {
				fenced := func(s []T) []T {
					room := kerneltest.Ends(kerneltest.Fenced[T](t, len(s)+1), len(s))[end]
					return room[:copy(room, s)]
				}
				p := c.Problem
				p.Q, p.K, p.V = fenced(p.Q), fenced(p.K), fenced(p.V)
				for _, o := range []*Overlay{&p.Mask, &p.Bias} {
					if o.Present() {
						room, n := array.Floats(kerneltest.Fenced[T](t, o.Len()+1)).Bytes(), len(o.Bytes())
						room = room[end*(len(room)-n):]
						o.Array = array.FromBytes(o.Kind(), room[:copy(room, o.Bytes())])
					}
				}
				got, stats := want, fenced(make([]T, 2*c.allRows()))
				for k := range got {
					got[k] = fenced(make([]T, len(want[k])))
				}
				Forward(got[0], stats, &p)
				Backward(Gradients[T]{got[1], got[2], got[3], got[4]}, fenced(c.grad), got[0], stats, &p)
				for k := range got {
					if !identical(got[k], want[k]) {
						t.Fatalf("%v, %v: %s depends on where it lies", active, c, outcomeNames[k])
					}
				}
			}
		}
	}
}
