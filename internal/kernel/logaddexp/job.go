package logaddexp

import (
	"sync"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

const (
	// chunk is the elements in a piece of work. Operands that are repeated or in
	// half precision pass through buffers of this length.
	chunk = 2 << 10

	// About the nanoseconds that an element takes.
	addCost, weighCost = 2, 1
)

type pass int

const (
	add pass = iota
	addAndShare
	weigh
)

// A task is one call. An operand without a Shape is laid out as dst is.
type task struct {
	pass                pass
	dst, xShare, yShare array.Array
	x, y                array.Broadcast
}

var tasks = sync.Pool{New: func() any { return new(task) }}

func run(call task) {
	n, cost := call.dst.Len(), addCost
	if call.pass == weigh {
		cost = weighCost
	}
	t := tasks.Get().(*task)
	*t = call
	parallel.Run(t, array.CeilDiv(n, chunk), parallel.Threads(cost*n))
	*t = task{}
	tasks.Put(t)
}

var (
	singleWorkers = sync.Pool{New: func() any { return new(worker[float32]) }}
	doubleWorkers = sync.Pool{New: func() any { return new(worker[float64]) }}
)

// Do implements parallel.Job.
func (t *task) Do(thread parallel.Worker) {
	if t.dst.Kind() == array.Float64 {
		work(t, thread, doubles.Active(), &doubleWorkers)
	} else {
		work(t, thread, singles.Active(), &singleWorkers)
	}
}

// A worker is one thread's memory.
type worker[T array.Float] struct {
	frame                  frame[T]
	gathered, x, y, result []T
}

func work[T array.Float](t *task, thread parallel.Worker, k *passes[T], idle *sync.Pool) {
	w := idle.Get().(*worker[T])
	f, apply := &w.frame, [...]func(*frame[T]){add: k.add, addAndShare: k.addAndShare, weigh: k.weigh}[t.pass]
	for piece := range thread.Tasks {
		offset := piece * chunk
		f.n = min(chunk, t.dst.Len()-offset)
		f.x, f.y = w.operand(&t.x, offset, &w.x), w.operand(&t.y, offset, &w.y)
		if t.pass == addAndShare {
			f.xShare, f.yShare = array.Elements[T](t.xShare.Slice(offset, f.n)), array.Elements[T](t.yShare.Slice(offset, f.n))
		}
		if dst := t.dst.Slice(offset, f.n); dst.Kind() == array.KindOf[T]() {
			f.dst = array.Elements[T](dst)
			apply(f)
		} else {
			f.dst = array.Sized(&w.result, f.n)
			apply(f)
			softmax.Convert(dst, array.Floats(f.dst))
		}
	}
	*f = frame[T]{}
	idle.Put(w)
}

// operand returns a chunk of b: its own elements if they serve, or else a copy in buffer.
func (w *worker[T]) operand(b *array.Broadcast, offset int, buffer *[]T) []T {
	n, native := w.frame.n, b.Kind() == array.KindOf[T]()
	var run array.Array
	switch {
	case len(b.Shape) == 0:
		run = b.Slice(offset, n)
	case native:
		run = array.Run(b, offset, n, buffer)
	default:
		run = array.Run(b, offset, n, &w.gathered)
	}
	if native {
		return array.Elements[T](run)
	}
	softmax.Convert(array.Floats(array.Sized(buffer, n)), run)
	return (*buffer)[:n]
}
