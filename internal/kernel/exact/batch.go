package exact

import (
	"math"
	"sync"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// A batch is some consecutive lanes, copied into rows of float64. What is done
// to a row there can depend on neither the layout nor the other lanes.
type batch struct {
	in          *array.Input
	lane, lanes int // the first, and how many

	used    int
	buffers [4][]float64
	singles []float32
	run     []float64
	strip   pass.Strip
}

var idleBatches = sync.Pool{New: func() any { return new(batch) }}

// batchWork is a function of each batch of an input.
type batchWork struct {
	in    array.Input
	lanes int // in a batch
	do    func(*batch)
}

// eachBatch calls do, on any thread, for batches that cover the lanes of in.
func eachBatch(in array.Input, do func(*batch)) {
	work := &batchWork{in, max(tileSize/max(in.N, 1), 1), do}
	threads := parallel.Threads(min(in.Size(), math.MaxInt/fineSteps) * fineSteps)
	parallel.Run(work, array.CeilDiv(in.Lanes(), work.lanes), threads)
}

func (w *batchWork) Do(thread parallel.Worker) {
	b := idleBatches.Get().(*batch)
	for piece := range thread.Tasks {
		b.in, b.lane, b.used = &w.in, piece*w.lanes, 0
		b.lanes = min(w.lanes, w.in.Lanes()-b.lane)
		w.do(b)
	}
	b.in = nil
	idleBatches.Put(b)
}

// take returns memory for the batch's rows.
func (b *batch) take() []float64 {
	b.used++
	return array.Sized(&b.buffers[b.used-1], b.lanes*b.in.N)
}

// row returns the kth of rows.
func (b *batch) row(rows []float64, k int) []float64 { return rows[k*b.in.N:][:b.in.N] }

// eachRun calls f for each run of n elements that the batch has in the caller's
// arrays from offset on. In its rows they are step apart, from at on.
func (b *batch) eachRun(f func(offset, n, at, step int)) {
	l := b.in.Layout
	if l.Inner == 1 {
		for at := 0; at < b.lanes*l.N; at += tileSize {
			f(b.lane*l.N+at, min(b.lanes*l.N-at, tileSize), at, 1)
		}
		return
	}
	for k := 0; k < b.lanes; {
		offset, n := l.Index(b.lane+k, 0), min(b.lanes-k, l.Inner-(b.lane+k)%l.Inner)
		for j := range l.N {
			f(offset+j*l.Inner, n, k*l.N+j, l.N)
		}
		k += n
	}
}

// load returns the batch's rows of a.
func (b *batch) load(a array.Array) []float64 {
	rows := b.take()
	b.eachRun(func(offset, n, at, step int) {
		if step == 1 {
			b.strip.Convert(array.Floats(rows[at:][:n]), a.Slice(offset, n))
			return
		}
		run := array.Sized(&b.run, n)
		b.strip.Convert(array.Floats(run), a.Slice(offset, n))
		for i, v := range run {
			rows[at+i*step] = v
		}
	})
	return rows
}

// masked sets rows to fill where the input is masked, and returns them.
func (b *batch) masked(rows []float64, fill float64) []float64 {
	if !b.in.Mask.Present() {
		return rows
	}
	b.eachRun(func(offset, n, at, step int) {
		mask := array.Run(&b.in.Mask, offset, n, &b.run)
		if step == 1 {
			run := array.Floats(rows[at:][:n])
			b.strip.Keep(run, run, mask, fill)
			return
		}
		for i := range n {
			if mask.At(i) == 0 {
				rows[at+i*step] = fill
			}
		}
	})
	return rows
}

// store rounds rows into a. Processors differ in the NaNs that they make, so it stores only one.
func (b *batch) store(a array.Array, rows []float64) {
	b.eachRun(func(offset, n, at, step int) {
		run := array.Sized(&b.run, n)
		for i := range run {
			run[i] = oneNaN(rows[at+i*step])
		}
		b.strip.Convert(a.Slice(offset, n), array.Floats(run))
	})
}

func oneNaN(v float64) float64 {
	if v != v {
		return nan
	}
	return v
}

// evaluate returns a function of the masked input, correctly rounded to float64
// if the input is that, and otherwise to float32.
func (b *batch) evaluate(f function) []float64 {
	rows := b.masked(b.load(b.in.X), negInf)
	j := job{function: f, dst: array.Floats(rows)}
	if b.in.X.Kind() != array.Float64 {
		j.dst = array.Floats(array.Sized(&b.singles, len(rows)))
		b.strip.Convert(j.dst, array.Floats(rows))
	}
	j.in = array.Input{X: j.dst, Layout: array.Layout{Outer: b.lanes, N: b.in.N, Inner: 1}, Temperature: temperatureOf(b.in)}
	run(j)
	if b.in.X.Kind() != array.Float64 {
		b.strip.Convert(array.Floats(rows), j.dst)
	}
	return rows
}

func temperatureOf(in *array.Input) float64 {
	if in.Temperature == 0 {
		return 1
	}
	return in.Temperature
}
