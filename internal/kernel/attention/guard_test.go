//go:build linux || darwin

package attention

import (
	"os"
	"syscall"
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
	for i := range trials(60) {
		c := randomTrial[T](r, 1<<17)
		if kind := []array.Kind{array.Float16, array.BFloat16, 0}[i%3]; kind != 0 && array.KindOf[T]() == array.Float32 {
			c.Q, c.K, c.V = kerneltest.As(kind, c.q), kerneltest.As(kind, c.k), kerneltest.As(kind, c.v)
		}
		for active := range isa.Each {
			want := c.run()
			for end := range 2 {
				fenced := func(s []T) []T {
					room := kerneltest.Ends(kerneltest.Fenced[T](t, len(s)+1), len(s))[end]
					return room[:copy(room, s)]
				}
				p := c.Problem
				for _, o := range []*array.Array{&p.Q, &p.K, &p.V, &p.Mask.Array, &p.Bias.Array} {
					if o.Present() {
						room, n := array.Floats(kerneltest.Fenced[T](t, o.Len()+1)).Bytes(), len(o.Bytes())
						room = room[end*(len(room)-n):]
						*o = array.FromBytes(o.Kind(), room[:copy(room, o.Bytes())])
					}
				}
				got, stats := want, fenced(make([]T, 2*c.allQueries()))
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

// Each key takes a page, and those that no query sees are unreadable.
func TestKeysOutOfReachAreNotRead(t *testing.T) {
	const keys, window = 130, 7
	lengths, r := []int{21, 0, 101}, kerneltest.Seeded(17)
	for _, queries := range []int{1, 3, 13} {
		for i := range 4 {
			width := os.Getpagesize() / 8
			c := newTrial[float32](r, Shape{Batch: len(lengths), Heads: 2, KeyHeads: 2, Queries: queries, Keys: keys, Width: width, ValueWidth: width, Packed: true})
			c.Lengths, c.Causal, c.Window = lengths, i%2 == 0, i/2*window
			c = c.with(c.q, c.k, c.k)
			cache := kerneltest.Fenced[float32](t, len(c.k))[:len(c.k)]
			copy(cache, c.k)
			for page := range len(lengths) * keys {
				key, length := page%keys, lengths[page/keys]
				if key >= length || c.Window > 0 && key <= length-queries-window {
					if err := syscall.Mprotect(array.Floats(cache).Bytes()[page*os.Getpagesize():][:os.Getpagesize()], syscall.PROT_NONE); err != nil {
						t.Fatal(err)
					}
				}
			}
			for active := range isa.Each {
				want := c.run()
				for k, got := range c.with(c.q, cache, cache).run() {
					if !identical(got, want[k]) {
						t.Fatalf("%v, %v: %s differs", active, c, outcomeNames[k])
					}
				}
			}
		}
	}
}
