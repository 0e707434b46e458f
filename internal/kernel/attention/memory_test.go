package attention

import (
	"runtime"
	"testing"

	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// heap returns the bytes ever allocated, and those alive after two collections. A pool
// keeps through those only what is used between them.
func heap(between func()) (allocated, alive int) {
	runtime.GC()
	between()
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int(m.TotalAlloc), int(m.HeapAlloc)
}

// The window, and keys that are fewer than the queries, only save time.
func TestBackwardScratchOnOneLongHead(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	c := newTrial[float32](kerneltest.Seeded(1), Shape{Batch: 1, Heads: 1, KeyHeads: 1, Queries: 1 << 18, Keys: 1 << 12, Width: 4, ValueWidth: 4})
	c.Window = 2
	small := newTrial[float32](kerneltest.Seeded(1), Shape{Batch: 1, Heads: 1, KeyHeads: 1, Queries: 20, Keys: 20, Width: 4, ValueWidth: 4})
	got, stats := c.run(), make([]float32, 2*c.Queries)
	Forward(got[0], stats, &c.Problem)

	allocatedBefore, aliveBefore := heap(func() {})
	Backward(Gradients[float32]{got[1], got[2], got[3], nil}, c.grad, got[0], stats, &c.Problem)
	allocated, alive := heap(func() { small.run() })
	q := 4 * len(c.q)
	if used := allocated - allocatedBefore; used > 2*q {
		t.Errorf("the backward pass took %d bytes for a q of %d", used, q)
	}
	if kept := alive - aliveBefore; kept > q/8 {
		t.Errorf("small calls keep %d bytes alive, after one with a q of %d", kept, q)
	}
	runtime.KeepAlive([]any{c, got, stats})
}
