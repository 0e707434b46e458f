package tile

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A Sum adds up the tiles of a result into a smaller array, Dst, along the axes
// over which that is broadcast. An absent Dst takes nothing.
type Sum struct {
	Dst array.Broadcast

	// So that the order of the additions does not depend on the threads, tasks that
	// would add to the same element have a copy each.
	copies  int
	partial []float64
}

// PrepareSums readies sums for a Run of the plan, which may then have fewer tasks.
func (p *Plan) PrepareSums(memory *scratch.Arena, sums ...*Sum) {
	// The copies take no more than an eighth of the bytes of a float32 result.
	const maxCopies, resultPerCopy = 8, 16
	shared := 0
	for _, s := range sums {
		if s.copies = 1; s.adds() && p.groupsOverlapIn(&s.Dst) {
			s.copies, shared = 0, shared+s.Dst.Len()
		}
		p.wholeGroups = p.wholeGroups || s.adds()
	}
	if shared > 0 {
		p.tasks = min(p.tasks, maxCopies, max(p.Size()/resultPerCopy/shared, 1))
	}
	for _, s := range sums {
		if s.copies == 0 {
			s.copies = max(p.tasks, 1)
		}
		if s.adds() {
			s.partial = scratch.Take[float64](memory, s.copies*s.Dst.Len())
			clear(s.partial)
		}
	}
}

func (s *Sum) adds() bool { return s.Dst.Present() && !s.Dst.Contiguous() }

// groupsOverlapIn tells whether two groups may lie over the same element of b.
func (p *Plan) groupsOverlapIn(b *array.Broadcast) bool {
	span := 1
	for d := len(b.Shape) - 1; d >= 0; d-- {
		outer, inner := span >= p.N*p.Inner, span < p.Inner
		if b.Strides[d] == 0 && b.Shape[d] > 1 && (outer || inner && p.groupsPerOuter > 1) {
			return true
		}
		span *= b.Shape[d]
	}
	return false
}

// AddTo adds a view to each of the sums. If masked is set, it first makes the view
// zero where the input is masked.
func (p Packer[T]) AddTo(v View[T], masked bool, sums ...*Sum) {
	staged := v
	if p.Plan.copied() {
		staged = p.staging()
		p.unpack(staged, v)
	}
	if masked && p.Input.Mask.Present() {
		p.fillWhereMasked(staged, 0)
	}
	for _, s := range sums {
		switch {
		case s.adds():
			partial := s.partial[p.task%s.copies*s.Dst.Len():]
			p.eachMatrix(staged.Stride, &s.Dst, &s.Dst, func(rows, n int, at [3]matrix) {
				p.addMatrix(partial[at[1].offset:], at[1], View[T]{staged.Data[at[0].offset:], at[0].stride}, rows, n)
			})
		case s.Dst.Present():
			p.unstage(s.Dst.Array, staged)
		}
	}
}

// addMatrix leaves to plain Go the columns that do not fill a vector.
func (p Packer[T]) addMatrix(dst []float64, at matrix, x View[T], rows, n int) {
	k, a := table.Active(), &p.args
	whole := n &^ (k.sumWidth - 1)
	run := func(microkernel func(*args), dst []float64, x []T, rows int) {
		a.dst, a.x, a.rows = array.Floats(dst).Bytes(), array.Floats(x).Bytes(), rows
		microkernel(a)
	}
	a.dstStride, a.xStride, a.n = at.stride, x.Stride, whole
	switch moves := k.movesOf(array.KindOf[T]()); {
	case whole == 0:
	case at.repeats:
		run(moves.sumEachRow, dst, x.Data, rows)
	case at.stride == 0:
		run(moves.sumEachColumn, dst, x.Data, rows)
	default:
		for i := range rows {
			run(moves.sumEachColumn, dst[i*at.stride:], x.Data[i*x.Stride:], 1)
		}
	}
	for j := whole; j < n; j++ {
		column := dst
		if !at.repeats {
			column = dst[j:]
		}
		if at.stride != 0 {
			for i := range rows {
				column[i*at.stride] += float64(x.Data[i*x.Stride+j])
			}
			continue
		}
		sum := column[0] // in a register
		for i := range rows {
			sum += float64(x.Data[i*x.Stride+j])
		}
		column[0] = sum
	}
}

// Finish rounds the sum into Dst.
func (s *Sum) Finish() {
	if !s.adds() {
		return
	}
	total := s.partial[:s.Dst.Len()]
	for c := 1; c < s.copies; c++ {
		for i, v := range s.partial[c*len(total):][:len(total)] {
			total[i] += v
		}
	}
	Convert(s.Dst.Array, array.Floats(total))
}

// SumTo adds up x into dst, along the axes over which that is broadcast to it.
func SumTo(dst array.Broadcast, x array.Array) {
	in, memory := array.AsLane(x), scratch.Get[scratch.Arena]()
	if n := dst.Shape[len(dst.Shape)-1]; n > 0 {
		in.Outer, in.N = x.Len()/n, n
	}
	plan, sum := NewPlan(in.Layout, &sumSizes), Sum{Dst: dst}
	if plan.PrepareSums(memory, &sum); x.Kind() == array.Float64 {
		Run(plan, &in, doubleSum, &sum)
	} else {
		Run(plan, &in, singleSum, &sum)
	}
	sum.Finish()
	memory.Free()
	scratch.Put(memory)
}

var (
	sumSizes             = Elementwise(16<<10, 0.25)
	singleSum, doubleSum = sumSteps[float32](), sumSteps[float64]()
)

func sumSteps[T Float]() []Step[Bare, struct{}, Sum] {
	return []Step[Bare, struct{}, Sum]{{Sweep: func(t *Bare, _ *struct{}, sum *Sum) {
		p := Packer[T]{t.Tile}
		p.AddTo(p.Load(t.Input.X), false, sum)
	}}}
}
