package main

import (
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// attentionDims are batch, heads, key heads, queries, keys and width.
type attentionDims [6]int

func square(batch, heads, length, width int) attentionDims {
	return attentionDims{batch, heads, heads, length, length, width}
}

func (p plan) attentionShape(d attentionDims) job.AttentionShape {
	return job.AttentionShape{Batch: d[0], Heads: d[1], KeyHeads: d[2], Queries: p.size(d[3]), Keys: p.size(d[4]), Width: d[5]}
}

// attention returns the variants that each shape allows. It has none under -shape.
func (p plan) attention(variants []job.Variant, shapes ...attentionDims) (jobs []job.Job) {
	for _, v := range variants {
		for _, d := range shapes {
			s := p.attentionShape(d)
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
		square(2, 8, 100, 64), square(1, 8, 113, 32), square(1, 12, 145, 64), square(1, 8, 160, 128), square(1, 8, 181, 48), square(1, 8, 200, 64),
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

// keyRanges returns four series, in each of which the queries see ever fewer keys than in its first job.
func (p plan) keyRanges() (jobs []job.Job) {
	if len(p.shapes) > 0 {
		return nil
	}
	for _, series := range []struct {
		dims attentionDims
		of   func(s job.AttentionShape, keys int) job.Job
	}{
		{square(1, 4, 2048, 64), job.OfWindow},
		{attentionDims{4, 8, 2, 1, 8192, 128}, job.OfWindow},
		{attentionDims{4, 4, 4, 128, 4096, 64}, job.OfLengths},
		{attentionDims{4, 8, 2, 1, 8192, 128}, job.OfLengths},
	} {
		s := p.attentionShape(series.dims)
		for _, part := range []int{1, 4, 16, 64} {
			jobs = append(jobs, series.of(s, max(1, s.Keys/part)))
		}
	}
	return jobs
}

func (p plan) attentionTraining() []job.Job {
	return collect(p.attention(attentionVariants,
		square(1, 8, 64, 32), square(2, 6, 197, 64), square(1, 4, 256, 128), attentionDims{1, 8, 2, 512, 512, 64},
		square(1, 8, 1024, 64), square(1, 1, 4096, 32),
		square(1, 8, 128, 128), attentionDims{1, 8, 2, 400, 400, 128}, square(1, 2, 1024, 128),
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

func (p plan) matrixProducts() (jobs []job.Job) {
	add := func(t job.Type, v job.Variant, shapes ...[3]int) {
		jobs = append(jobs, p.products(func(s job.ProductShape) job.Job { return job.OfProduct(v, t, s) }, shapes...)...)
	}
	for _, t := range bothTypes {
		for _, v := range []job.Variant{job.NN, job.NT, job.TN, job.TT} {
			add(t, v, [3]int{1024, 1024, 1024}, [3]int{512, 256, 4000})
		}
		add(t, job.NN, [3]int{4, 4, 4}, [3]int{16, 16, 16}, [3]int{64, 64, 64}, [3]int{197, 80, 577})
		add(t, job.NN, [3]int{1, 768, 3072}, [3]int{4096, 256, 10}, [3]int{2048, 2, 512})
		add(t, job.NT, [3]int{4, 768, 3072})
		add(t, job.TN, [3]int{16, 20000, 16})
	}
	// Conv2d multiplies the patches of its images by its filters, and then finds the gradient in each of the two.
	for _, layer := range [][3]int{{32 * 28 * 28, 1 * 3 * 3, 32}, {32 * 14 * 14, 32 * 3 * 3, 64}} {
		patches, patchSize, filters := layer[0], layer[1], layer[2]
		add(job.Float32, job.NT, [3]int{patches, patchSize, filters})
		add(job.Float32, job.NN, [3]int{patches, filters, patchSize})
		add(job.Float32, job.TN, [3]int{filters, patches, patchSize})
	}
	add(job.Float32, job.OneHotFactor, [3]int{1024, 64, 128}, [3]int{256, 8000, 256})
	for _, v := range []job.Variant{job.N, job.T} {
		of := func(s job.ProductShape) job.Job { return job.OfMatrixVector(v, s.Rows, s.Depth) }
		jobs = append(jobs, p.products(of, [3]int{64, 64, 1}, [3]int{768, 768, 1}, [3]int{32000, 512, 1})...)
	}
	return jobs
}

// memory grows the length, and rows × classes, at least fourfold.
func (p plan) memory() []job.Job {
	return slices.Concat(
		collect(p.attention([]job.Variant{job.Plain}, square(1, 1, 2048, 32), square(1, 1, 8192, 32)), job.Job.WithGradients),
		p.products(linearLoss(job.Plain), [3]int{512, 32, 32000}, [3]int{512, 32, 150000}),
	)
}
