package tile

import (
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// The collector cannot interrupt assembly, so no microkernel may get much to do.
func TestTilesAreBounded(t *testing.T) {
	sizes := []int{1, 2, 15, 33, 255, 4097, 70000, 1 << 30}
	for _, outer := range sizes {
		for _, n := range sizes {
			for _, inner := range sizes {
				if float64(outer)*float64(n)*float64(inner) > 1<<30 {
					continue
				}
				for _, pad := range []bool{false, true} {
					s := testSizes(pad)
					plan := NewPlan(array.Layout{Outer: outer, N: n, Inner: inner}, &s)
					first := Tile{Plan: &plan}
					// Repeating the lanes' numbers over a folded tile overruns them by up to a vector.
					if first.moveTo(0, 0); first.Lanes*first.N > MaxElements || first.PaddedLanes() > MaxLanes ||
						plan.folds > 0 && first.Lanes<<plan.folds > MaxLanes-array.MaxWidth {
						t.Errorf("%+v has a tile of %d by %d", plan, first.Lanes, first.N)
					}
				}
			}
		}
	}
}
