//go:build linux || darwin

package rounded

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tier"
)

const roomSize = 64 << 10

// newRoom returns memory that has an unreadable page on either side.
func newRoom(t *testing.T) []byte {
	page := os.Getpagesize()
	all, err := unix.Mmap(-1, 0, roomSize+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(all) })
	room := all[page:][:roomSize]
	if err := unix.Mprotect(room, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	return room
}

// Every length takes its own path through the vector loops, so each is also
// compared with the portable tier.
func TestStaysWithinItsArrays(t *testing.T) {
	rooms, random := [3][]byte{newRoom(t), newRoom(t), newRoom(t)}, rand.New(rand.NewPCG(13, 13))
	step := 1
	if testing.Short() {
		step = 7
	}
	for n := 1; n < 150; n += step {
		for _, l := range []array.Layout{shape(1, n, 1), shape(17, n, 1), shape(1, 3, n), shape(1, n, 2), shape(n, 2, 3)} {
			kind, atEnd := kinds[random.IntN(3)], random.IntN(4) > 0
			place := func(room []byte, a array.Array) array.Array {
				if atEnd {
					room = room[roomSize-len(a.Bytes()):]
				}
				return array.FromBytes(a.Kind(), room[:copy(room, a.Bytes())])
			}
			in := array.Input{X: place(rooms[0], arrayOf(kind, logits(random, l.Size(), l.Size(), 5, 0)...)), Layout: l}
			if random.IntN(3) == 0 {
				in.Mask = randomMask(random, []array.Kind{array.Bool, kind}[n%2], l)
				in.Mask.Array = place(rooms[1], in.Mask.Array)
			}
			for f, forward := range forwards {
				var before []byte
				for active := range tier.Each {
					dst := place(rooms[2], newArray(kind, []int{l.Size(), l.Size(), l.Lanes()}[f]))
					if forward(dst, in); before != nil && !slices.Equal(dst.Bytes(), before) {
						t.Fatalf("%v: %s of kind %d %+v differs from the tier before", active, names[f], kind, l)
					}
					before = slices.Clone(dst.Bytes())
				}
			}
		}
	}
}
