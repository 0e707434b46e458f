package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// Forward stores the result in out. The Problem has been checked.
//
// If stats is not empty, it gets two numbers for each query, which Backward needs:
// the row maximum and the row sum. Their log-sum-exp would lose the second wherever
// the first is large.
func Forward[T array.Float](out, stats []T, p *Problem) {
	if p.Batch == 0 || p.Queries == 0 {
		return
	}
	f := scratch.Get[forward[T]]()
	f.Problem, f.final = *p, results[T]{out, stats}
	keys, threads := f.keysOfSequences(&f.arena, 2)
	f.splitKeys(keys)
	parallel.Run(f, f.divideQueries(threads), threads)
	if len(f.partial.out) > 0 {
		parallel.Run((*merge[T])(f), f.Batch*f.queriesPerSequence(), parallel.Threads(len(f.partial.out)))
	}
	f.arena.Free()
	*f = forward[T]{arena: f.arena}
	scratch.Put(f)
}

// results have a row for each query.
type results[T array.Float] struct{ out, stats []T }

func (r results[T]) setStats(row int, rowMax, rowSum T) {
	if len(r.stats) > 0 {
		r.stats[2*row], r.stats[2*row+1] = rowMax, rowSum
	}
}

// A forward is a call of Forward, as its threads share it.
//
// Threads take different queries. Where a sequence has too few for that, its keys
// are split as well, as in Flash-Decoding: each split gives partial results, as if
// its keys were the only ones, and those are merged afterwards.
type forward[T array.Float] struct {
	Problem
	arena          scratch.Arena
	final, partial results[T] // for each sequence, and for each split that is not a whole one

	splits     []split
	firstSplit []int // of each sequence, and then the number of splits

	// A task has one split, and this many key heads and queries of each.
	taskKeyHeads, taskQueries int
}

// A split is some of one sequence's keys.
type split struct {
	sequence int
	keys     keyRange
	partial  int // which of the partial results is its own, or whole
}

// whole marks the only split of a sequence.
const whole = -1

// splitKeys splits the given keys of each sequence.
func (f *forward[T]) splitKeys(keys []keyRange) {
	size := f.Keys + 1
	switch decoding := isDecoding[T](&f.Shape); {
	case decoding && f.Packed && f.KeyHeads > 1:
		size = keysPerPackedSplit
	case decoding || f.queriesPerKeyHead() <= maxQueriesToSplit && f.KeyHeads < enoughTasks:
		size = keysPerSplit
	}
	f.firstSplit = scratch.Take[int](&f.arena, f.Batch+1)
	f.firstSplit[0] = 0
	for sequence, keys := range keys {
		f.firstSplit[sequence+1] = f.firstSplit[sequence] + max(array.CeilDiv(keys.len(), size), 1)
	}

	f.splits = scratch.Take[split](&f.arena, f.firstSplit[f.Batch])
	partials := 0
	for sequence, keys := range keys {
		splits := f.splitsOf(sequence)
		for i := range splits {
			first := keys.first + i*size
			if splits[i] = (split{sequence, keyRange{first, min(first+size, keys.end)}, whole}); len(splits) > 1 {
				splits[i].partial = partials
				partials++
			}
		}
	}
	rows := partials * f.queriesPerSequence()
	f.partial = results[T]{scratch.Take[T](&f.arena, rows*f.ValueWidth), scratch.Take[T](&f.arena, rows*2)}
}

func (f *forward[T]) splitsOf(sequence int) []split {
	return f.splits[f.firstSplit[sequence]:f.firstSplit[sequence+1]]
}

// resultsOf returns where a split's results go.
func (f *forward[T]) resultsOf(s split) results[T] {
	all, i := f.partial, s.partial
	if s.partial == whole {
		all, i = f.final, s.sequence
	}
	return results[T]{sequenceOf(&f.Shape, all.out, f.ValueWidth, i), sequenceOf(&f.Shape, all.stats, 2, i)}
}

// divideQueries returns the number of tasks. Blocks of queries are independent, so
// how many of them a task has may depend on the threads.
func (f *forward[T]) divideQueries(threads int) int {
	f.taskKeyHeads, f.taskQueries = 1, queriesPerTask
	if isDecoding[T](&f.Shape) && f.Packed {
		f.taskKeyHeads = f.KeyHeads
	}
	const tasksPerThread = 8
	all, fewest := len(f.splits)*f.queriesPerSequence(), max(gemm.SizesOf[T]().StripWidth(), maxDecodingQueries+1)
	for threads > 1 && f.taskQueries/2 >= fewest && all < tasksPerThread*threads*f.taskQueries {
		f.taskQueries /= 2
	}
	return len(f.splits) * (f.KeyHeads / f.taskKeyHeads) * array.CeilDiv(f.queriesPerKeyHead(), f.taskQueries)
}

// task returns a task's split, and its first key head and query. The last queries
// come first, since under Causal they take the longest.
func (f *forward[T]) task(task int) (s split, h keyHead, firstQuery int) {
	perHead, perSplit := array.CeilDiv(f.queriesPerKeyHead(), f.taskQueries), f.KeyHeads/f.taskKeyHeads
	s = f.splits[task/perHead/perSplit%len(f.splits)]
	return s, keyHead{s.sequence, task / perHead % perSplit}, (perHead - 1 - task%perHead) * f.taskQueries
}

// Do does a thread's tasks.
func (f *forward[T]) Do(thread parallel.Worker) {
	w := getWorker[T](&f.Problem)
	defer putWorker(w)
	for task := range thread.Tasks {
		s, h, first := f.task(task)
		if isDecoding[T](&f.Shape) {
			var nextKeys array.Array // a thread mostly does consecutive tasks
			if next, h, _ := f.task(task + 1); next.keys.len() > 0 {
				nextKeys = f.keyRows(f.K, f.Width, h, next.keys.first).Array
			}
			w.decode(f.resultsOf(s), h, f.taskKeyHeads, s.keys, nextKeys)
		} else {
			w.attend(f.resultsOf(s), h, first, min(first+f.taskQueries, f.queriesPerKeyHead()), s.keys)
		}
		w.Arena.Free()
	}
}

// A merge is the job of merging partial results. A task is one query.
type merge[T array.Float] forward[T]

// Do does a thread's tasks.
func (m *merge[T]) Do(thread parallel.Worker) {
	w := getWorker[T](&m.Problem)
	defer putWorker(w)
	f := (*forward[T])(m)
	for task := range thread.Tasks {
		if splits := f.splitsOf(task / f.queriesPerSequence()); len(splits) > 1 {
			f.mergeQuery(w, splits, task%f.queriesPerSequence())
			w.Arena.Free()
		}
	}
}

// mergeQuery stores the mean of a query's partial results, each weighted by its share of the row sum.
func (f *forward[T]) mergeQuery(w *worker[T], splits []split, row int) {
	perSplit := f.queriesPerSequence()
	first := splits[0].partial*perSplit + row
	stats := gemm.Matrix[T]{Data: f.partial.stats[2*first:], Stride: 2 * perSplit}
	rowMax := stats.Data[0]
	for i := range splits {
		rowMax = max(rowMax, stats.Row(i, 2)[0])
	}
	shares, rowSum := w.newSlice(len(splits)), 0.0
	for i := range splits {
		shares[i] = weight(stats.Row(i, 2)[0]-rowMax) * stats.Row(i, 2)[1]
		rowSum += float64(shares[i])
	}
	for i := range splits {
		shares[i] = T(float64(shares[i]) * reciprocal(rowSum))
	}
	dst := f.resultsOf(split{sequence: splits[0].sequence, partial: whole})
	w.Multiply(&gemm.Product[T]{
		M: 1, N: f.ValueWidth, K: len(splits), Alpha: 1, A: gemm.Matrix[T]{Data: shares}.AsA(),
		B: gemm.Matrix[T]{Data: f.partial.out[first*f.ValueWidth:], Stride: perSplit * f.ValueWidth}.AsB(),
		C: gemm.Matrix[T]{Data: dst.out[row*f.ValueWidth:]},
	})
	dst.setStats(row, rowMax, T(rowSum))
}
