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

// attentionDims are batch, heads, key heads, queries, keys and width.
type attentionDims [6]int

func square(batch, heads, length, width int) attentionDims {
	return attentionDims{batch, heads, heads, length, length, width}
}

// attention returns the variants that each shape allows. It has none under -shape.
func (p plan) attention(variants []job.Variant, shapes ...attentionDims) (jobs []job.Job) {
	for _, v := range variants {
		for _, d := range shapes {
			s := job.AttentionShape{Batch: d[0], Heads: d[1], KeyHeads: d[2], Queries: p.size(d[3]), Keys: p.size(d[4]), Width: d[5]}
			if len(p.shapes) == 0 && (v != job.Causal || d[3] == d[4]) && (v != job.Masked || s.Batch > 1) {
				jobs = append(jobs, job.OfAttention(v, s))
			}
		}
	}
	return jobs
}

var attentionVariants = []job.Variant{job.Plain, job.Causal, job.Masked}

func (p plan) attentionForward() []job.Job {
	return p.attention(attentionVariants,
		square(1, 8, 64, 32), square(1, 8, 64, 64), square(4, 8, 128, 64), square(1, 8, 256, 128), square(1, 8, 512, 32),
		square(1, 8, 1024, 64), square(1, 1, 2048, 128), square(1, 1, 4096, 64),
		square(1, 8, 77, 64), square(2, 6, 197, 64), square(1, 4, 577, 80),
		attentionDims{1, 8, 8, 300, 77, 40}, attentionDims{1, 8, 2, 512, 512, 128},
	)
}

func (p plan) decoding() []job.Job {
	var shapes []attentionDims
	for _, keys := range []int{512, 2048, 8191, 32768} {
		shapes = append(shapes, attentionDims{1, 8, 8, 1, keys, 64}, attentionDims{1, 8, 2, 1, keys, 128})
	}
	return p.attention([]job.Variant{job.Plain}, shapes...)
}

func (p plan) attentionTraining() []job.Job {
	return collect(p.attention(attentionVariants,
		square(1, 8, 64, 32), square(2, 6, 197, 64), square(1, 4, 256, 128), attentionDims{1, 8, 2, 512, 512, 64},
		square(1, 8, 1024, 64), square(1, 1, 4096, 32),
	), job.Job.WithGradients)
}

// products takes rows, depth and columns. It has none under -shape.
func (p plan) products(of func(job.ProductShape) job.Job, shapes ...[3]int) []job.Job {
	if len(p.shapes) > 0 {
		return nil
	}
	return collect(shapes, func(d [3]int) job.Job {
		return of(job.ProductShape{Rows: p.size(d[0]), Depth: p.size(d[1]), Columns: p.size(d[2])})
	})
}

func linearLoss(v job.Variant) func(job.ProductShape) job.Job {
	return func(s job.ProductShape) job.Job { return job.OfLinearLoss(v, s).WithGradients() }
}

func (p plan) linearLosses() []job.Job {
	return slices.Concat(
		p.products(linearLoss(job.Plain), [3]int{1024, 256, 1000}, [3]int{256, 512, 8000}, [3]int{512, 256, 32000}, [3]int{100, 192, 50257}, [3]int{128, 64, 150000}),
		p.products(linearLoss(job.Ignoring), [3]int{256, 512, 8000}),
	)
}

func (p plan) matrixProducts() []job.Job {
	return p.products(job.OfProduct, [3]int{384, 64, 96}, [3]int{256, 256, 256}, [3]int{197, 80, 577}, [3]int{1024, 1024, 1024}, [3]int{512, 256, 8000})
}

// memory grows the length, and rows × classes, at least fourfold.
func (p plan) memory() []job.Job {
	return slices.Concat(
		collect(p.attention([]job.Variant{job.Plain}, square(1, 1, 2048, 32), square(1, 1, 8192, 32)), job.Job.WithGradients),
		p.products(linearLoss(job.Plain), [3]int{512, 32, 32000}, [3]int{512, 32, 150000}),
	)
}
