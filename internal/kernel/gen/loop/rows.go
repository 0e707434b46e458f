package loop

import "github.com/maxshift-go/maxshift/internal/kernel/gen/simd"

// Rows runs body over a tile whose lanes are rows, along each in turn.
func Rows(p *simd.Program, inFlight int, body func(*Tile)) {
	t := newTile(p, false)
	along := Loop{Name: "along", Steps: Halving(MaxStep), End: Partial, Pipelined: inFlight == Pipelined}
	if along.Pipelined {
		inFlight = 2
	}
	results := p.Pointer(p.Field(fieldRowResults))

	Cover(p, "row", p.Int(fieldLanes), 1, func() {
		t.startLanes()
		along.Count = p.Int(fieldN)
		along.Run(p, func(s *Step) { t.run(s, s.Vectors, inFlight, body) })

		for _, v := range t.views {
			if v.skip == nil {
				v.skip = t.skipOf(v)
			}
			p.AddInt(v.at, v.skip)
		}
		p.Advance(t.lane, p.Size)
		for _, a := range t.accumulators {
			parts := a.Parts
			if a.merged < len(parts) {
				parts = []simd.Vec{p.Add(parts[0], parts[1])}
			}
			for _, v := range parts {
				p.Store(simd.Address{Base: results}, v)
				p.Advance(results, p.Bytes)
			}
		}
	})
	t.mergeRows()
}

// mergeRows turns the vectors that each row left in fieldRowResults into one number
// for each row. Every stage merges two vectors into one, as a transposition
// would pair them, so a row costs one merge where reducing it alone would cost
// one for each stage.
func (t *Tile) mergeRows() {
	size := 0 // of a row's results
	for _, a := range t.accumulators {
		size += a.merged * t.Bytes
	}
	if size == 0 {
		return
	}
	count, stages := t.Int(fieldLanes), simd.Log2(t.Width())
	for stage := range stages {
		last := stage == stages-1
		from, to, left := t.Pointer(t.Field(fieldRowResults)), t.ZeroInt(), t.CopyInt(count)
		Cover(t.Program, "merge", left, 2, func() {
			// An odd one out is paired with itself, to keep junk out of the spare lanes.
			other := t.CopyInt(from)
			t.IfAtLeast("pair", left, 2, func() { t.Advance(other, size) })
			at := 0
			for _, a := range t.accumulators {
				merged := t.mergePair(a, stage, simd.Address{Base: from, Offset: at}, simd.Address{Base: other, Offset: at})
				for i, field := range a.fields {
					switch {
					case last && i < a.merged:
						t.Store(t.Field(field).Indexed(to), merged[i])
					case last:
						t.Store(t.Field(field).Indexed(to), t.Constant(0))
					case i < a.merged:
						t.Store(t.Field(fieldRowResults).Plus(at+i*t.Bytes).Indexed(to), merged[i])
					}
				}
				at += a.merged * t.Bytes
			}
			if t.Advance(from, 2*size); last {
				t.Advance(to, t.Bytes)
			} else {
				t.Advance(to, size)
			}
		})
		t.Advance(count, 1)
		t.ShiftInt(count, -1)
	}
}

func (t *Tile) mergePair(a *Accumulator, stage int, first, second simd.Address) []simd.Vec {
	var evens, odds []simd.Vec
	for i := range a.merged {
		even, odd := t.Unzip(stage, t.Load(first.Plus(i*t.Bytes)), t.Load(second.Plus(i*t.Bytes)))
		evens, odds = append(evens, even), append(odds, odd)
	}
	return a.merge(evens, odds)
}
