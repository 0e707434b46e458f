package tile

import (
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// The collector cannot interrupt assembly, so no pass may get much to do.
func TestTilesAreBounded(t *testing.T) {
	sizes := []int{1, 2, 15, 33, 255, 4097, 70000, 1 << 30}
	for _, outer := range sizes {
		for _, n := range sizes {
			for _, inner := range sizes {
				if float64(outer)*float64(n)*float64(inner) > 1<<30 {
					continue
				}
				for _, width := range []int{1, 4, 16} {
					m := mover[float32]{plan: new(plan)}
					m.plan.divide(array.Layout{Outer: outer, N: n, Inner: inner}, width, 4, true)
					if m.moveTo(0, 0); m.Lanes*m.N > maxTile || m.pitch() > pass.MaxLanes || m.plan.folds > 0 && m.Lanes<<m.plan.folds > pass.MaxSpan {
						t.Errorf("%+v has the tile %+v", m.plan, m.Place)
					}
				}
			}
		}
	}
}
