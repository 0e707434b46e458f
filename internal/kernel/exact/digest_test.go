package exact

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// The other tests show that the results are right. This one shows that every
// processor agrees on them, the gradients and the loss included.
func TestDigest(t *testing.T) {
	const want = "f35da603f599da46468fce694666768d"
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for active := range isa.Each {
		for _, threads := range []int{1, 3} {
			runtime.GOMAXPROCS(threads)
			if got := digest(t); got != want {
				t.Errorf("%v on %d threads: the digest is %s, want %s", active, threads, got, want)
			}
		}
	}
}

func digest(t *testing.T) string {
	hash, random := sha256.New(), rand.New(rand.NewPCG(9, 9))
	for _, kind := range kinds {
		for i, l := range []array.Layout{shape(33, 10, 1), shape(2, 131, 1), shape(1, 7, 19), shape(17, 2, 3)} {
			p := newProblem(random, kind, l, []float64{40, 5, 1, 300}[i])
			if i%2 == 1 {
				p.in.Mask, p.in.Temperature = randomMask(random, l), 0.7
			} else {
				for lane, v := range []float64{inf, -inf, math.NaN()} {
					p.in.X.Set(l.Index(lane, 1), v)
					p.g.Set(l.Index(lane+3, 1), v)
				}
			}
			all := p.results(t, 0.1)
			for _, name := range slices.Sorted(maps.Keys(all)) {
				if err := binary.Write(hash, binary.LittleEndian, all[name]); err != nil {
					t.Fatal(err)
				}
			}
		}
	}

	// This is large enough for threads.
	p, mean := newProblem(random, array.Float32, shape(90, 200, 1), 5), []float64{0}
	if err := CrossEntropy(array.Floats(mean), p.in, softmax.Loss{Classes: p.classes, ClassWeights: p.weights, Smoothing: 0.1}); err != nil {
		t.Fatal(err)
	}
	fmt.Fprintf(hash, "%x", mean)

	// This lane is in blocks.
	x := arrayOf(array.Float32, logits(random, tile.MaxElements+3, tile.MaxElements+3, 5, 0)...)
	fmt.Fprintf(hash, "%x", Softmax(x, array.Input{X: x, Layout: shape(1, x.Len(), 1)}))
	if err := binary.Write(hash, binary.LittleEndian, array.Elements[float32](x)); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:16])
}
