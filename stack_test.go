package maxshift_test

import (
	"math"
	"testing"

	"github.com/maxshift-go/maxshift"
)

// atDepth calls f under the given number of frames.
func atDepth(depth int, f func()) {
	if depth == 0 {
		f()
		return
	}
	atDepth(depth-1, f)
}

// A short slice is computed on the stack, which moves when it grows. At some
// depth that happens within the call, most readily under the race detector.
func TestShortSlicesSurviveAGrowingStack(t *testing.T) {
	for _, n := range []int{2, 8} {
		want := 1 + math.Log(float64(n))
		for depth := range 1500 {
			done := make(chan struct{})
			go atDepth(depth, func() {
				defer close(done)
				x, p := []float64{1, 1, 1, 1, 1, 1, 1, 1}[:n], make([]float64, n)
				for _, lse := range []float64{maxshift.LogSumExp(x), maxshift.LogSoftmax(p, x), maxshift.Softmax(p, x)} {
					if math.Abs(lse-want) > 1e-15 || p[n-1] != 1/float64(n) {
						t.Errorf("%d elements at depth %d: got %v and %v, want a log-sum-exp of %v", n, depth, lse, p, want)
					}
				}
			})
			<-done
		}
	}
}
