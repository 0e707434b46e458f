//go:build go1.25

package maxshift_test

import (
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/maxshift-go/maxshift"
)

// The clock stands still in a bubble, which waits for every goroutine that it started.
func TestThreadsEndInsideSynctest(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(parallelism))
	synctest.Test(t, func(t *testing.T) {
		x := make([]float32, 1<<20)
		if maxshift.Softmax(x, x); x[0] != 0x1p-20 {
			t.Errorf("got %v, want 2⁻²⁰", x[0])
		}
	})
}

// parallelism is above that of the other tests, so that a helper starts in the bubble.
const parallelism = 16
