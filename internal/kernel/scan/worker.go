package scan

import (
	"sync"
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// A worker takes tiles through the passes, on one thread.
type worker struct {
	frame
	job *job

	memory  []float64 // of the buffers
	strips  []float64 // a tile before its transposition
	singles []float32 // on the way from or to half precision
}

var workers = sync.Pool{New: func() any { return new(worker) }}

func (w *worker) process(t tile) {
	j, passes := w.job, w.job.passes
	w.prepare(t)
	w.gather(t, w.x, j.x, negInf)
	w.loadState(t)
	w.aim(j.reverse)

	switch {
	case j.function == forward, j.function == backward && j.stage == sumSegments:
		if passes.accumulate(&w.frame); j.stage == storeResults {
			passes.takeLogs(&w.frame)
		}
	case j.function == tangent:
		passes.weigh(&w.frame)
		w.gather(t, w.g, j.g, 0)
		passes.tangent(&w.frame)
	default:
		passes.weigh(&w.frame)
		w.gather(t, w.g, j.g, 0)
		w.aim(!j.reverse)
		passes.backward(&w.frame)
	}

	if j.stage == storeResults {
		w.scatter(t, j.dst, w.x)
	} else {
		w.saveState(t)
	}
}

// prepare lays the buffers out for a tile, with room for what transpose oversteps.
func (w *worker) prepare(t tile) {
	// Buffers a whole number of pages apart would share the sets of the cache.
	const page, stagger = 512, 80
	w.steps, w.lanes = w.job.steps, t.lanes
	size := array.RoundUp(w.steps*t.lanes+w.job.kernels.width*t.pitch, page) + stagger
	buffers := [...]*[]float64{&w.x, &w.rest, &w.strips, &w.g, &w.decay, &w.low}
	memory := array.Sized(&w.memory, len(buffers)*size)
	for i, buffer := range buffers {
		*buffer = memory[i*size:][:size]
	}
}

// aim sets the order in which the passes take the steps.
func (w *worker) aim(fromLast bool) {
	w.first, w.stride = 0, w.lanes
	if fromLast {
		w.first, w.stride = (w.steps-1)*w.lanes, -w.lanes
	}
}

// eachCarry calls f for each lane of a tile that is not padding.
func (w *worker) eachCarry(t tile, f func(lane int, c *carry)) {
	for s := range t.strips {
		carries := w.job.carries[(t.strip+s)*w.job.Inner+t.column:]
		for column := range t.columns {
			f(column*t.pitch+s, &carries[column])
		}
	}
}

func (w *worker) loadState(t tile) {
	j, s := w.job, &w.state
	array.Fill(s.max[:t.lanes], negInf)
	for _, sums := range [...]*[maxLanes]float64{&s.rest, &s.restLo, &s.sum, &s.sumLo} {
		clear(sums[:t.lanes])
	}
	if j.segments == 1 || j.stage == sumSegments {
		return
	}
	w.eachCarry(t, func(lane int, c *carry) {
		w.setPrefix(lane, prefix{c.max, c.rest.Scale(j.passes.lift / lift)})
		w.setSum(lane, c.sum)
	})
}

func (w *worker) saveState(t tile) {
	w.eachCarry(t, func(lane int, c *carry) {
		if c.sum = w.sum(lane); w.job.stage == sumSegments {
			c.prefix = w.prefix(lane)
			c.rest = c.rest.Scale(lift / w.job.passes.lift)
		}
	})
}

// gather reads a tile of a into a buffer. The padding must leave a lane as it is.
func (w *worker) gather(t tile, buffer []float64, a array.Array, padding float64) {
	staged, pitch, rows := w.staging(t, buffer)
	filled := 0
	w.eachRun(t, pitch, func(at, offset, n int) {
		array.Fill(staged[filled:at], padding)
		w.read(staged[at:][:n], a.Slice(offset, n))
		filled = at + n
	})
	array.Fill(staged[filled:rows*pitch], padding)
	if w.job.transposed {
		w.apply(w.job.kernels.transpose, unsafe.Pointer(&buffer[0]), unsafe.Pointer(&staged[0]), rows, pitch)
	}
}

// scatter writes a buffer to a tile of a.
func (w *worker) scatter(t tile, a array.Array, buffer []float64) {
	staged, pitch, rows := w.staging(t, buffer)
	if w.job.transposed {
		w.apply(w.job.kernels.transpose, unsafe.Pointer(&staged[0]), unsafe.Pointer(&buffer[0]), pitch, rows)
	}
	w.eachRun(t, pitch, func(at, offset, n int) { w.write(a.Slice(offset, n), staged[at:][:n]) })
}

// staging returns the matrix that holds a tile in the order of the array.
func (w *worker) staging(t tile, buffer []float64) (staged []float64, pitch, rows int) {
	if w.job.transposed {
		return w.strips, w.steps * w.job.Inner, t.pitch
	}
	return buffer, t.lanes, w.steps
}

// eachRun calls f for each run of n elements that is contiguous both at that
// place of the staging matrix and at that offset of the array.
func (w *worker) eachRun(t tile, pitch int, f func(at, offset, n int)) {
	j := w.job
	offset, steps := j.strip(t.strip)
	switch {
	case j.transposed && j.N%j.steps == 0:
		f(0, offset, t.strips*pitch)
	case j.transposed:
		for s := range t.strips {
			offset, steps = j.strip(t.strip + s)
			f(s*pitch, offset, steps*j.Inner)
		}
	case t.columns == j.Inner && pitch == j.Inner:
		f(0, offset, steps*pitch)
	default:
		for step := range steps {
			f(step*pitch, offset+step*j.Inner+t.column, t.columns)
		}
	}
}

func (w *worker) apply(move func(*frame), to, from unsafe.Pointer, rows, columns int) {
	w.move.to, w.move.from, w.move.rows, w.move.columns = to, from, rows, columns
	move(&w.frame)
}

func (w *worker) read(to []float64, a array.Array) {
	if a.Kind() == array.Float64 {
		copy(to, array.Elements[float64](a))
		return
	}
	from := w.asSingles(a)
	if a.Kind() != array.Float32 {
		softmax.Convert(array.Floats(from), a)
	}
	whole := len(to) &^ (w.job.kernels.width - 1)
	w.apply(w.job.kernels.widen, unsafe.Pointer(&to[0]), unsafe.Pointer(&from[0]), 1, whole)
	convert(to[whole:], from[whole:])
}

func (w *worker) write(a array.Array, from []float64) {
	if a.Kind() == array.Float64 {
		copy(array.Elements[float64](a), from)
		return
	}
	to, whole := w.asSingles(a), len(from)&^(w.job.kernels.width-1)
	w.apply(w.job.kernels.narrow, unsafe.Pointer(&to[0]), unsafe.Pointer(&from[0]), 1, whole)
	convert(to[whole:], from[whole:])
	if a.Kind() != array.Float32 {
		softmax.Convert(a, array.Floats(to))
	}
}

// asSingles returns a if it is float32, and otherwise room for it.
func (w *worker) asSingles(a array.Array) []float32 {
	if a.Kind() == array.Float32 {
		return array.Elements[float32](a)
	}
	return array.Sized(&w.singles, a.Len())
}
