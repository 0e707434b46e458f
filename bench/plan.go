package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

var (
	bothTypes = []job.Type{job.Float32, job.Float64}
	forward   = []job.Function{job.Softmax, job.LogSoftmax, job.LogSumExp}

	cachedShapes = []job.Shape{rows(8192, 10), rows(1024, 128), rows(256, 1000), rows(8, 50257), {Outer: 8, N: 21, Inner: 4096}}
	sixShapes    = slices.Insert(slices.Clone(cachedShapes), 4, rows(1, 1<<24))
)

func rows(outer, n int) job.Shape { return job.Shape{Outer: outer, N: n, Inner: 1} }

// longRows returns rows of 128 to 250,000, as many of each as fit in size elements.
func longRows(size int) []job.Shape {
	return collect([]int{128, 500, 2048, 8000, 50257, 250000}, func(n int) job.Shape { return rows(size/n, n) })
}

// fewChannels returns a batch of small images and one large image, with two to five channels.
func fewChannels() (shapes []job.Shape) {
	for _, channels := range between(2, 5) {
		shapes = append(shapes, job.Shape{Outer: 8, N: channels, Inner: 56 * 56}, job.Shape{Outer: 1, N: channels, Inner: 480 * 640})
	}
	return shapes
}

// A plan makes each suite's jobs.
type plan struct {
	shapes []job.Shape // in place of a suite's own lanes
	seed   uint64
	tiny   bool
}

// size is n, or for a tiny plan a small number that depends on n.
func (p plan) size(n int) int {
	if p.tiny && n > 32 {
		return 8 + n%23
	}
	return n
}

func (p plan) lanes(own ...job.Shape) []job.Shape {
	if len(p.shapes) > 0 {
		own = p.shapes
	}
	return collect(own, func(s job.Shape) job.Shape {
		return job.Shape{Outer: p.size(s.Outer), N: p.size(s.N), Inner: p.size(s.Inner)}
	})
}

// onLanes returns every combination. The loss comes with its gradient.
func (p plan) onLanes(types []job.Type, functions []job.Function, shapes []job.Shape) (jobs []job.Job) {
	for _, t := range types {
		for _, f := range functions {
			for _, s := range p.lanes(shapes...) {
				j := job.OnLanes(f, job.Plain, t, s)
				if f == job.CrossEntropy {
					j = j.WithGradients()
				}
				jobs = append(jobs, j)
			}
		}
	}
	return jobs
}

// random draws shapes of 2¹⁵ to 2²¹ elements, in equal numbers from five kinds.
// Each dimension is uniform in its logarithm.
func (p plan) random() []job.Job {
	random := rand.New(rand.NewPCG(p.seed, 0))
	from := func(least, most int) int {
		return int(float64(least) * math.Pow(float64(most+1)/float64(least), random.Float64()))
	}
	const most, ofEachKind = 1 << 20, 6
	var shapes []job.Shape
	for _, kind := range []func() (n, inner int){
		func() (int, int) { return from(16, 4096), 1 },     // attention rows
		func() (int, int) { return from(2, 1000), 1 },      // classifiers
		func() (int, int) { return from(8000, 262144), 1 }, // vocabularies
		func() (int, int) { // channels-first images
			side := from(7, 224)
			return from(2, min(150, most/(side*side))), side * side
		},
		func() (int, int) { // any inner size
			inner := from(2, 64)
			return from(2, min(50000, most/inner)), inner
		},
	} {
		for range ofEachKind {
			n, inner := kind()
			shapes = append(shapes, job.Shape{Outer: 1 + from(1<<15, most)/(n*inner), N: n, Inner: inner})
		}
	}
	return p.onLanes([]job.Type{job.Float32}, forward, shapes)
}

// programs has none under -shape.
func (p plan) programs() []job.Job {
	if len(p.shapes) > 0 {
		return nil
	}
	return job.DrawPrograms(p.seed, p.size)
}

// operators returns every operator of package op that is not fused, with its gradients.
func (p plan) operators() (jobs []job.Job) {
	add := func(t job.Type, f job.Function, variants ...job.Variant) {
		for _, v := range variants {
			for _, s := range p.lanes(rows(8192, 10), rows(256, 1000)) {
				jobs = append(jobs, job.OnLanes(f, v, t, s).WithGradients())
			}
		}
	}
	add(job.Float32, job.Softmax, job.Plain, job.Masked, job.Tempered)
	add(job.Float32, job.LogSoftmax, job.Plain)
	add(job.Float32, job.LogSumExp, job.Plain, job.Masked, job.Weighted)
	add(job.Float32, job.LogAddExp, job.Plain)
	add(job.Float32, job.LogCumSumExp, job.Plain)
	add(job.Float32, job.CrossEntropy, job.Plain, job.Masked, job.Weighted, job.Ignoring, job.Smoothed, job.Unreduced, job.Soft)
	for _, t := range []job.Type{job.Float16, job.BFloat16, job.Float64} {
		add(t, job.Softmax, job.Plain)
	}
	add(job.BFloat16, job.LogSoftmax, job.Plain)
	add(job.BFloat16, job.LogSumExp, job.Plain)
	add(job.BFloat16, job.CrossEntropy, job.Plain)
	add(job.Float64, job.CrossEntropy, job.Plain)
	return jobs
}

func (p plan) scansAndCasts() []job.Job {
	jobs := p.onLanes(bothTypes, []job.Function{job.LogCumSumExp}, []job.Shape{rows(1024, 1000), rows(1, 1<<20), {Outer: 1, N: 1000, Inner: 1024}})
	for _, s := range p.lanes(rows(1024, 1000)) {
		for _, t := range []job.Type{job.Float16, job.BFloat16, job.Float64} {
			jobs = append(jobs, job.OfCast(job.Float32, t, s), job.OfCast(t, job.Float32, s))
		}
	}
	return jobs
}
