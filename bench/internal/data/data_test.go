package data

import (
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/internal/longdouble"
)

func TestSpreadLogitsGiveSubnormals(t *testing.T) {
	arena := make(job.Arena, 1<<16)
	for typ, limits := range map[job.Type][2]float64{job.Float32: {0x1p-149, 0x1p-126}, job.Float64: {0x1p-1074, 0x1p-1022}} {
		j, _ := job.OnLanes(job.Softmax, job.Plain, typ, job.Shape{Outer: 1, N: 1000, Inner: 1}).At(0)
		Spread.Fill(j, arena)
		softmax, subnormals := longdouble.Of(j, arena).Nearest(0), 0
		for i := range j.Out[0].Len() {
			if p := softmax(i); limits[0] <= p && p < limits[1] {
				subnormals++
			}
		}
		if subnormals < 20 {
			t.Errorf("%s: %d subnormals in 1000", typ, subnormals)
		}
	}
}

func TestHalfInfFollowsTheLanes(t *testing.T) {
	arena := make(job.Arena, 1<<16)
	j, _ := job.OnLanes(job.Softmax, job.Plain, job.Float64, job.Shape{Outer: 2, N: 3, Inner: 2}).At(0)
	HalfInf.Fill(j, arena)
	for i, v := range job.Slice[float64](arena, j.In[0]) {
		if math.IsInf(v, -1) != ("....##....##"[i] == '#') {
			t.Errorf("x[%d] = %g", i, v)
		}
	}
}

func TestMasksHideSomeClassesButNoTarget(t *testing.T) {
	j, end := job.OnLanes(job.CrossEntropy, job.Masked, job.Float32, job.Shape{Outer: 200, N: 9, Inner: 1}).At(0)
	arena := make(job.Arena, end)
	Normal.Fill(j, arena)
	mask := job.Slice[bool](arena, j.Input("mask"))
	for row, class := range job.Slice[int](arena, j.Input("targets")) {
		if !mask[9*row+class] {
			t.Errorf("row %d hides its class, %d", row, class)
		}
	}
	if !slices.Contains(mask, false) {
		t.Error("the mask hides nothing")
	}
}
