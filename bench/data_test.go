package main

import (
	"math"
	"testing"

	"github.com/maxshift-go/maxshift/bench/internal/exact"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func TestSpreadLogitsGiveSubnormals(t *testing.T) {
	arena := make(job.Arena, 1<<16)
	for typ, limits := range map[job.Type][2]float64{job.Float32: {0x1p-149, 0x1p-126}, job.Float64: {0x1p-1074, 0x1p-1022}} {
		j := job.New(job.Softmax, typ, rows(1, 1000))
		spread.fill(j, arena)
		softmax, subnormals := exact.Of(j, arena), 0
		for i := range j.Out.Len {
			if p := softmax.Nearest(i); limits[0] <= p && p < limits[1] {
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
	j := job.New(job.Softmax, job.Float64, job.Shape{Outer: 2, N: 3, Inner: 2})
	halfInf.fill(j, arena)
	for i, v := range job.Slice[float64](arena, j.X) {
		if math.IsInf(v, -1) != ("....##....##"[i] == '#') {
			t.Errorf("x[%d] = %g", i, v)
		}
	}
}
