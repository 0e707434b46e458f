package gemm

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// Multiply computes p on as many threads as are worth having, by the Method that
// suits its shape. The bits are the same on any number. If Alpha is zero, A and B
// are not read.
//
// One of A's strides must be 1, and p sets no field after C.
func Multiply[T array.Float](p Product[T]) {
	if p.M == 0 || p.N == 0 {
		return
	}
	if p.Alpha == 0 || p.K == 0 {
		p.Alpha, p.K = 1, 0
	}
	w := GetWorker[T]()
	if p.M > maxStreamedM && p.N <= maxNToTranspose && p.K >= minKToTranspose {
		multiplyTransposed(w, &p)
	} else {
		share(w, &p)
	}
	PutWorker(w)
}

// multiplyTransposed computes Cᵀ = Bᵀ·Aᵀ, whose few rows fill the vectors as C's few columns do not.
func multiplyTransposed[T array.Float](w *Worker[T], p *Product[T]) {
	t := Product[T]{M: p.N, N: p.M, K: p.K, Alpha: p.Alpha, A: memoryOf[T](p.B).AsA(), B: p.A.asB().T(), C: w.NewMatrix(p.N, p.M)}
	if !p.B.Transposed {
		t.A = t.A.T()
	}
	share(w, &t)
	for i := range p.M {
		row := p.C.Row(i, p.N)
		for j := range row {
			sum := t.C.Data[j*t.C.Stride+i]
			if p.Beta != 0 {
				sum += p.Beta * row[j]
			}
			row[j] = sum
		}
	}
}

// A job is a product as its threads share it. A task is one block of C, for one
// part of K. The parts affect rounding, so they depend on the shape alone.
type job[T array.Float] struct {
	Product[T]
	caller *Worker[T]

	m, n, k  division
	stepRows int       // for the Streamed method
	partials Matrix[T] // if K has several parts, the C of each, one below the other
}

// A division cuts a length into parts of nearly equal size, at multiples of a granule.
type division struct{ length, granule, parts int }

// part returns where part i starts, and its length.
func (d division) part(i int) (first, n int) {
	if d.parts == 1 {
		return 0, d.length
	}
	granules := array.CeilDiv(d.length, d.granule)
	first = granules * i / d.parts * d.granule
	return first, min(granules*(i+1)/d.parts*d.granule, d.length) - first
}

func share[T array.Float](w *Worker[T], p *Product[T]) {
	j := scratch.Get[job[T]]()
	j.Product, j.caller = *p, w
	threads := parallel.Threads(Cost[T](p.M, p.N, p.K))
	j.plan(threads)
	if j.k.parts > 1 {
		j.partials = w.NewMatrix(j.k.parts*p.M, p.N)
	}
	parallel.Run(j, j.m.parts*j.n.parts*j.k.parts, threads)
	for i := 0; i < p.M && j.k.parts > 1; i++ {
		partials := Matrix[T]{j.partials.From(i, 0).Data, p.M * j.partials.Stride}
		w.AddRows(p.C.Row(i, p.N), p.Beta, 1, partials.AsB(), j.k.parts)
	}
	*j = job[T]{}
	scratch.Put(j)
}

// plan chooses the Method, and divides the product into tasks.
func (j *job[T]) plan(threads int) {
	minN := minTaskN
	j.Method = Packed
	switch {
	case j.K == 0:
	case j.B.Transposed && (j.M == 1 || j.M <= maxStreamedM && j.K >= minDotKPerM*j.M):
		j.Method, minN = Streamed, minDotsN
	case !j.B.Transposed && (j.M <= maxStreamedM || j.K <= maxOuterK && j.N >= minOuterN):
		j.Method, minN = Streamed, minStreamedN
	}
	j.m, j.n, j.k = division{j.M, maxTileRows, 1}, division{j.N, j.caller.StripWidth(), 1}, division{j.K, array.MaxWidth, 1}
	mostM, mostN := max(j.M/minTaskM, 1), max(j.N/max(minN, j.n.granule), 1)
	if j.K >= 2*minTaskK {
		j.k.parts = min(array.CeilDiv(enoughTasks, mostM*mostN), j.K/minTaskK)
	}
	if j.Method == Streamed {
		j.stepRows = j.caller.stepRowsFor(&j.Product)
	}
	if threads == 1 {
		return
	}

	// A block of B is packed for each part of M, and one of A for each part of N, so
	// blocks of C are kept square. Parts of N are free, down to the width of a block of B.
	if j.Method == Packed {
		j.n.parts = min(array.CeilDiv(j.N, j.caller.blockN(&j.Product)), mostN)
	}
	for j.m.parts < mostM || j.n.parts < mostN {
		tasks := j.m.parts * j.n.parts * j.k.parts
		if tasks >= tasksPerThread*threads && tasks%threads == 0 || tasks >= manyTasksPerThread*threads {
			return
		}
		if j.n.parts == mostN || j.m.parts < mostM && j.M/j.m.parts >= j.N/j.n.parts {
			j.m.parts++
		} else {
			j.n.parts++
		}
	}
}

// Do does a thread's tasks.
func (j *job[T]) Do(thread parallel.Worker) {
	w := j.caller
	if thread.ID() != 0 {
		w = GetWorker[T]()
		defer PutWorker(w)
	}
	for task := range thread.Tasks {
		part := task / j.n.parts / j.m.parts
		row, m := j.m.part(task / j.n.parts % j.m.parts)
		column, n := j.n.part(task % j.n.parts)
		term, k := j.k.part(part)
		p := j.block(row, column, term, m, n, k)
		if j.k.parts > 1 {
			p.Beta, p.C = 0, j.partials.From(part*j.M+row, column)
		}
		if p.Method == Streamed {
			w.streamInSteps(&p, j.stepRows)
		} else {
			w.Multiply(&p)
		}
	}
}
