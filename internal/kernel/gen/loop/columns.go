package loop

import "github.com/maxshift-go/maxshift/internal/kernel/gen/simd"

// Columns runs body over a tile whose lanes are columns: across it, a few rows at
// a time, with a vector of lanes to a step. Running down each column would keep
// the accumulators in registers, but at strides near a power of two a column's
// elements all fall in one set of the cache.
//
// A tile of few lanes is folded: 2^folds rows are taken as one, so that each lane
// appears that many times in the span of a row.
func Columns(p *simd.Program, inFlight int, body func(*Tile)) {
	t, pipelined := newTile(p, true), inFlight == Pipelined
	if pipelined {
		inFlight = MaxStep
	}
	prologue := p.Reserve()
	across := func(count string, rows int) {
		p.SubInt(t.lane, t.lane)
		l := Loop{Name: "across", Count: p.Int(count), End: Partial, Pipelined: pipelined && count == fieldSpan}
		if l.Pipelined && rows < MaxStep { // too few rows to fill the pipeline
			l.Steps = []int{MaxStep / rows, 1}
		}
		l.Run(p, func(s *Step) {
			s.move(t.lane, p.Bytes)
			t.run(s, rows, inFlight, body)
		})
	}
	Loop{Name: "down", Count: p.Int(fieldFoldedN), Unit: 1, Steps: Halving(inFlight)}.Run(p, func(s *Step) {
		across(fieldSpan, s.Vectors)
		for _, v := range t.views {
			for range s.Vectors {
				p.AddInt(v.at, v.skip)
			}
		}
	})
	across(fieldLeftOver, 1)

	p.Within(prologue, func() {
		t.repeatInputs()
		t.resetAccumulators()
	})
	t.unfoldAccumulators()
}

// eachVector runs body for the vectors of count lanes, with the bytes before each.
func (t *Tile) eachVector(count *simd.Value, body func(offset *simd.Value)) {
	Loop{Name: "vectors", Count: t.CopyInt(count), End: RoundUp}.Run(t.Program, func(s *Step) { body(s.Offset()) })
}

func (t *Tile) resetAccumulators() {
	if len(t.accumulators) == 0 {
		return
	}
	t.eachVector(t.Int(fieldSpan), func(offset *simd.Value) {
		for _, a := range t.accumulators {
			for _, field := range a.fields {
				t.Store(t.array(field).Indexed(offset), t.Constant(a.start))
			}
		}
	})
}

// eachFold runs body for each fold, with the offsets of some first lanes and of as
// many after them. Their count starts as the given field, and is shifted by before
// and after each fold.
func (t *Tile) eachFold(field string, before, after int, body func(first, second *simd.Value)) {
	count := t.Int(field)
	Times(t.Program, "folds", t.Int(fieldFolds), func() {
		t.ShiftInt(count, before)
		distance := t.CopyInt(count)
		t.ShiftInt(distance, simd.Log2(t.Size))
		t.eachVector(count, func(offset *simd.Value) { body(offset, t.Pointer(simd.Address{Base: offset, Index: distance})) })
		t.ShiftInt(count, after)
	})
}

// repeatInputs repeats the lanes' numbers over the span.
func (t *Tile) repeatInputs() {
	if len(t.inputs) == 0 {
		return
	}
	t.eachFold(fieldLanes, 0, 1, func(first, second *simd.Value) {
		for _, field := range t.inputs {
			t.Store(t.array(field).Indexed(second), t.Load(t.array(field).Indexed(first)))
		}
	})
}

// unfoldAccumulators merges those of the span into those of the lanes.
func (t *Tile) unfoldAccumulators() {
	if len(t.accumulators) == 0 {
		return
	}
	t.eachFold(fieldSpan, -1, 0, func(first, second *simd.Value) {
		for _, a := range t.accumulators {
			var ours, theirs []simd.Vec
			for _, field := range a.fields {
				ours, theirs = append(ours, t.Load(t.array(field).Indexed(first))), append(theirs, t.Load(t.array(field).Indexed(second)))
			}
			for i, v := range a.merge(ours, theirs) {
				t.Store(t.array(a.fields[i]).Indexed(first), v)
			}
		}
	})
}
