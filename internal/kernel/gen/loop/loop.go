// Package loop writes the loops of the microkernels.
//
// [Loop] is the one driver: it unrolls, pipelines, moves the pointers and deals
// with the end. [Rows] and [Columns] nest two of them to cover a tile, so that
// one body serves lanes that lie either way.
package loop

import (
	"cmp"
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// A Loop runs a body over some vectors, a step of several at a time.
type Loop struct {
	Name  string      // for its labels
	Count *simd.Value // which the loop counts down

	// Unit is how much of Count a vector takes. Unless set, Count is of elements.
	Unit int

	// Steps are the vectors in a step: as many as possible of the first size, and
	// then of each smaller one. Unless set, a step is one vector.
	Steps []int

	End End

	// Pipelined overlaps the largest steps, whose body is then one call of
	// [Step.Chains]. That keeps a processor with a short window busy on long chains.
	Pipelined bool
}

// An End says what becomes of a last vector that Count does not fill.
type End int

// The Ends.
const (
	RoundDown End = iota // it is left out, and what it has remains in Count
	RoundUp              // it is taken whole; Count must be positive
	Partial              // it is a step with a Part
)

// Run writes the loop. It calls body once for each form of step.
func (l Loop) Run(p *simd.Program, body func(*Step)) {
	l.Unit = cmp.Or(l.Unit, p.Width())
	if l.Steps == nil {
		l.Steps = []int{1}
	}
	state := &state{before: p.Reserve(), slices: map[string]*simd.Value{}}
	step := func(vectors int, part *simd.Value, pipelined bool) *Step {
		s := &Step{Program: p, state: state, Vectors: vectors, Part: part, Pipelined: pipelined}
		body(s)
		return s
	}
	finish := func(s *Step) {
		for _, m := range state.moving {
			p.Advance(m.register, s.Vectors*m.bytes)
		}
		p.Advance(l.Count, -s.Vectors*l.Unit)
	}

	if l.End == RoundUp && len(l.Steps) == 1 {
		p.DoWhile(l.Name, l.Count, 1, func() { finish(step(l.Steps[0], nil, false)) })
		return
	}
	if l.End == RoundUp {
		p.Advance(l.Count, l.Unit-1)
	}
	for i, vectors := range l.Steps {
		size := vectors * l.Unit
		p.IfAtLeast(l.Name, l.Count, size, func() {
			switch {
			case i == 0 && l.Pipelined:
				l.pipeline(step(vectors, nil, true), finish)
			case i > 0 && l.Steps[i-1] <= 2*vectors: // so no second step can follow
				finish(step(vectors, nil, false))
			default:
				p.DoWhile(l.Name, l.Count, size, func() { finish(step(vectors, nil, false)) })
			}
		})
	}
	if l.End == Partial {
		p.IfAtLeast(l.Name, l.Count, 1, func() { step(1, p.FirstElements(l.Count), false) })
	}
}

// pipeline writes the prologue, the loop and the epilogue of a step that has recorded its chains.
func (l Loop) pipeline(s *Step, finish func(*Step)) {
	advanced, size := map[*simd.Value]int{}, s.Vectors*l.Unit
	for _, m := range s.moving {
		advanced[m.register] = s.Vectors * m.bytes
	}
	s.pipeline.Emit(true, false, advanced)
	finish(s)
	s.IfAtLeast("overlapped", l.Count, size, func() {
		s.DoWhile("overlapped", l.Count, size, func() {
			s.pipeline.Emit(true, true, advanced)
			finish(s)
		})
	})
	s.pipeline.Emit(false, true, advanced)
}

// Times runs body count times, which may be zero.
func Times(p *simd.Program, name string, count *simd.Value, body func()) {
	Loop{Name: name, Count: count, Unit: 1}.Run(p, func(*Step) { body() })
}

// Cover runs body once for each unit, whole or not, in count, which is positive.
func Cover(p *simd.Program, name string, count *simd.Value, unit int, body func()) {
	Loop{Name: name, Count: count, Unit: unit, End: RoundUp}.Run(p, func(*Step) { body() })
}

// Halving returns Steps of the given size, and then of each power of two below it.
func Halving(vectors int) []int {
	steps := []int{vectors}
	for vectors = 1 << simd.Log2(2*vectors-1) / 2; vectors > 0; vectors /= 2 {
		steps = append(steps, vectors)
	}
	return steps
}

// state is what the steps of one loop share.
type state struct {
	before *simd.Block
	slices map[string]*simd.Value
	offset *simd.Value
	moving []moving
}

// moving is a register that the loop advances by some bytes for each vector.
type moving struct {
	register *simd.Value
	bytes    int
}

func (s *state) move(register *simd.Value, bytes int) {
	if m := (moving{register, bytes}); !slices.Contains(s.moving, m) {
		s.moving = append(s.moving, m)
	}
}
