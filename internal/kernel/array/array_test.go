package array

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSetRoundsOnce(t *testing.T) {
	for _, c := range []struct {
		kind    Kind
		v, want float64
	}{
		{Float32, 1 + 0x1p-24, 1},
		{Float16, 1 + 0x1p-11, 1},
		{Float16, 1 + 0x1p-11 + 0x1p-40, 1 + 0x1p-10}, // a tie, if it went through float32
		{Float16, 65520, math.Inf(1)},
		{BFloat16, 1 + 0x3p-8, 1 + 0x1p-6},
		{BFloat16, -1 - 0x3p-8 + 0x1p-40, -1 - 0x1p-7},
		{BFloat16, 0x1p-134 + 0x1p-170, 0x1p-133},
	} {
		a := FromBytes(c.kind, Floats(make([]float64, 2)).Bytes())
		if a.Set(1, c.v); a.At(1) != c.want || a.At(0) != 0 || a.Slice(1, 1).At(0) != c.want {
			t.Errorf("kind %d: %x became %x, want %x", c.kind, c.v, a.At(1), c.want)
		}
	}
}

func TestLayoutIndex(t *testing.T) {
	for _, l := range []Layout{{2, 3, 4}, {5, 2, 1}} {
		i := 0
		for outer := range l.Outer {
			for j := range l.N {
				for inner := range l.Inner {
					if got := l.Index(outer*l.Inner+inner, j); got != i {
						t.Fatalf("%v: (%d, %d, %d) is at %d, want %d", l, outer, j, inner, got, i)
					}
					i++
				}
			}
		}
	}
}

func TestBroadcastRuns(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	values := make([]float32, 3*4*5)
	for i := range values {
		values[i] = float32(i)
	}
	for _, strides := range [][]int{{20, 5, 1}, {0, 5, 1}, {5, 0, 1}, {4, 1, 0}, {0, 0, 1}, {0, 1, 0}, {0, 0, 0}} {
		b := Broadcast{Floats(values), []int{3, 4, 5}, strides}
		want := func(i int) float64 { return float64(i/20*strides[0] + i/5%4*strides[1] + i%5*strides[2]) }
		for range 200 {
			offset := r.IntN(60)
			n := r.IntN(61 - offset)
			run, contiguous := b.Run(offset, n)
			if !contiguous {
				run = Floats(make([]float32, n))
				b.CopyRun(run, offset)
			}
			for i := range run.Len() {
				if run.At(i) != want(offset+i) || b.At(b.Index(offset+i)) != want(offset+i) {
					t.Fatalf("strides %v: element %d of the run from %d is %v, want %v", strides, i, offset, run.At(i), want(offset+i))
				}
			}
		}
		if got, same := b.Repeats(20, 4, 5), strides[1] == 0; got != same {
			t.Errorf("strides %v: Repeats is %v", strides, got)
		}
	}
}
