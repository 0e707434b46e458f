package exact

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// Every length takes its own path through the vector loops, so each is also
// compared with the portable code.
func TestStaysWithinItsArrays(t *testing.T) {
	newRoom := func() []byte { return array.Floats(kerneltest.Fenced[float64](t, 4096)).Bytes() }
	rooms, random := [3][]byte{newRoom(), newRoom(), newRoom()}, rand.New(rand.NewPCG(13, 13))
	step := 1
	if testing.Short() {
		step = 7
	}
	for n := 1; n < 150; n += step {
		for _, l := range []array.Layout{shape(1, n, 1), shape(17, n, 1), shape(1, 3, n), shape(1, n, 2), shape(n, 2, 3)} {
			kind, atEnd := kinds[random.IntN(3)], random.IntN(4) > 0
			place := func(room []byte, a array.Array) array.Array {
				if atEnd {
					room = room[len(room)-len(a.Bytes()):]
				}
				return array.FromBytes(a.Kind(), room[:copy(room, a.Bytes())])
			}
			in := array.Input{X: place(rooms[0], arrayOf(kind, logits(random, l.Size(), l.Size(), 5, 0)...)), Layout: l}
			if random.IntN(3) == 0 {
				in.Mask = randomMask(random, l)
				in.Mask.Array = place(rooms[1], in.Mask.Array)
			}
			for f, forward := range forwards {
				var before []byte
				for active := range isa.Each {
					dst := place(rooms[2], newArray(kind, []int{l.Size(), l.Size(), l.Lanes()}[f]))
					if forward(dst, in); before != nil && !slices.Equal(dst.Bytes(), before) {
						t.Fatalf("%v: %s of kind %d %+v differs from the instruction set before", active, names[f], kind, l)
					}
					before = slices.Clone(dst.Bytes())
				}
			}
		}
	}
}
