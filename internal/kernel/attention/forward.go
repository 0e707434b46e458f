package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
)

// A forward is a call of Forward, as its threads share it. A piece is one span
// of keys, for one block of a unit's rows.
type forward[T array.Float] struct {
	Problem[T]
	out, stats []T

	blocks, blockLen int
	spans, spanLen   int

	// If split is set, each span has sums and stats of its own, which merge then combines.
	split           bool
	sums, spanStats []T
	merge           merge[T]
}

// Forward stores the result in out. If stats is not empty, it gets two numbers
// for each query, which Backward needs: the largest score, and the sum of the
// weights relative to that. Their sum as a logarithm would lose the second
// wherever the first is large.
func Forward[T array.Float](out, stats []T, p *Problem[T]) {
	if p.allRows() == 0 {
		return
	}
	pool := &active[T]().forwards
	f := reuse[forward[T]](pool)
	f.Problem, f.out, f.stats = *p, out, stats
	threads := p.threads(2)
	f.plan(threads)
	parallel.Run(f, p.units()*f.blocks*f.spans, threads)
	if f.split {
		f.merge.forward = f
		parallel.Run(&f.merge, p.allRows(), parallel.Threads(len(f.sums)))
	}
	f.Problem, f.out, f.stats = Problem[T]{}, nil, nil
	pool.Put(f)
}

func (f *forward[T]) plan(threads int) {
	f.spans, f.spanLen = 1, f.Keys
	if f.split = few[T](&f.Shape) || f.rows() <= gemm.MaxLanes && f.units() < enoughPieces && f.Keys > spanKeys; f.split {
		f.spans, f.spanLen = max(array.CeilDiv(f.Keys, spanKeys), 1), spanKeys
		f.sums = array.Sized(&f.sums, f.allRows()*f.spans*f.ValueWidth)
		f.spanStats = array.Sized(&f.spanStats, f.allRows()*f.spans*2)
	}

	// Panels are independent, so how many make a block has no effect on the bits.
	f.blockLen = blockRows
	for threads > 1 && f.blockLen > max(gemm.SizesOf[T]().Strip(), 16) && f.units()*f.spans*f.rows() < 8*threads*f.blockLen {
		f.blockLen /= 2
	}
	f.blocks = array.CeilDiv(f.rows(), f.blockLen)
}

// Do does a seat's pieces.
func (f *forward[T]) Do(thread parallel.Worker) {
	w := hire(&f.Problem)
	defer w.retire()
	for piece := range thread.Tasks {
		unit, block, s := piece/f.spans/f.blocks, piece/f.spans%f.blocks, piece%f.spans
		keys := span{0, f.Keys}.head(s*f.spanLen, f.spanLen)
		if few[T](&f.Shape) {
			f.alongKeys(w, w.cut(unit, 0, f.rows(), f.rows())[0], keys, s)
			continue
		}
		// The last rows come first, since under Causal they take the longest.
		first := (f.blocks - 1 - block) * f.blockLen
		panels := w.cut(unit, first, min(first+f.blockLen, f.rows()), panelLanes(&f.Problem, w.mul.Strip()))
		for _, p := range panels {
			p.begin()
			w.loadQueries(p)
		}
		for key := keys.first; key < min(keys.end, f.horizon((first+f.blockLen)/f.group())); key += tileKeys {
			for _, p := range panels {
				f.attend(w, p, keys.head(key, tileKeys))
			}
		}
		for _, p := range panels {
			f.finish(w, p, s)
		}
	}
}

// attend adds a tile of keys to a panel's result. The product rescales what was there.
func (f *forward[T]) attend(w *worker[T], p *panel[T], keys span) {
	keys, masked := w.score(p, keys)
	if keys.len() == 0 {
		return
	}
	w.raiseMax(&p.frame)
	w.exponentiate(&p.frame)
	sum := gemm.Product[T]{
		Rows: f.ValueWidth, Columns: p.lanes, Depth: p.n, Run: runOf(p.n, f.Keys), Weights: guarded(masked, gemm.OnRight),
		A: keysOf(&f.Shape, f.V, f.ValueWidth, p.unit, keys.first).Transposed(), B: p.matrix(p.x), C: w.tile(p, &p.result, f.ValueWidth),
	}
	if p.started {
		sum.Addend, sum.Keep = sum.C, p.keep[:]
	}
	w.mul.Multiply(&sum)
	p.started = true
}

// finish stores a panel's result for span s.
func (f *forward[T]) finish(w *worker[T], p *panel[T], s int) {
	result := w.tile(p, &p.result, f.ValueWidth)
	if !p.started {
		clear(result.Data)
	}
	for lane, sum := range p.sum[:p.lanes] {
		w.factors[lane] = reciprocal(sum + p.sumLo[lane])
	}
	if f.split || len(f.stats) > 0 {
		for lane, number := range p.number[:p.rows] {
			f.record(number, s, p.max[lane], p.sum[lane]+p.sumLo[lane])
		}
	}
	if f.split {
		w.mul.Scatter(f.sums[s*f.ValueWidth:], w.lanesOf(p, result, f.ValueWidth, f.spans*f.ValueWidth, nil))
	} else {
		w.mul.Scatter(f.out, w.lanesOf(p, result, f.ValueWidth, f.ValueWidth, w.factors[:]))
	}
}

func (f *forward[T]) record(number, s int, largest, sum T) {
	stats := f.stats
	if f.split {
		stats, number = f.spanStats, number*f.spans+s
	}
	stats[2*number], stats[2*number+1] = largest, sum
}

// reciprocal is zero for a query that sees no key.
func reciprocal[T array.Float](sum T) T {
	if sum == 0 {
		return 0
	}
	return 1 / sum
}

// alongKeys does span s for a few rows, whose scores each fill a line.
func (f *forward[T]) alongKeys(w *worker[T], p *panel[T], keys span, s int) {
	keys.end = min(keys.end, p.horizon[p.rows-1])
	mask, bias := w.veils(p)
	keys = bias.trim(mask.trim(keys))

	q := w.linesIn(array.Sized(&p.qLines, p.rows*w.mul.Pitch(f.Width)), f.Width)
	for row, number := range p.number[:p.rows] {
		w.mul.AddRows(q.From(row, 0).Data[:f.Width], gemm.Matrix[T]{Data: f.Q[number*f.Width:]}, 1, T(f.Scale))
	}
	lines, masked := w.dots(p, keys), false
	for row, number := range p.number[:p.rows] {
		w.line.set(w, lines.From(row, 0).Data, keys)
		masked = w.line.veil(w, p, row) || masked
		largest, sum := w.line.weigh(w)
		f.record(number, s, largest, sum)
	}

	sum := gemm.Product[T]{Rows: p.rows, Columns: f.ValueWidth, Weights: guarded(masked, gemm.OnLeft)}
	sum.C = gemm.Matrix[T]{Data: array.Sized(&p.result, p.rows*f.ValueWidth), Stride: f.ValueWidth}
	clear(sum.C.Data)
	for j := 0; j < keys.len(); j += valueKeys {
		sum.Depth, sum.Addend = min(valueKeys, keys.len()-j), sum.C
		sum.A, sum.B = lines.From(0, j).Left(), keysOf(&f.Shape, f.V, f.ValueWidth, p.unit, keys.first+j)
		w.mul.Multiply(&sum)
	}
	for row, number := range p.number[:p.rows] {
		copy(f.sums[(number*f.spans+s)*f.ValueWidth:][:f.ValueWidth], sum.C.From(row, 0).Data)
	}
}

// A merge combines the spans of each query, in order.
type merge[T array.Float] struct{ *forward[T] }

// Do merges a seat's queries.
func (m *merge[T]) Do(thread parallel.Worker) {
	w := hire(&m.Problem)
	defer w.retire()
	shares := array.Sized(&w.x, m.spans)
	for number := range thread.Tasks {
		stats := m.spanStats[2*number*m.spans:]
		largest, sum := stats[0], 0.0
		for s := range shares {
			largest = max(largest, stats[2*s])
		}
		for s := range shares {
			shares[s] = weight(stats[2*s] - largest)
			sum += float64(shares[s]) * float64(stats[2*s+1])
		}
		for s := range shares {
			shares[s] = T(float64(shares[s]) * reciprocal(sum))
		}
		w.mul.Multiply(&gemm.Product[T]{
			Rows: 1, Columns: m.ValueWidth, Depth: m.spans, A: gemm.Left[T]{Data: shares, Depth: 1},
			B: gemm.Matrix[T]{Data: m.sums, Stride: m.ValueWidth}.From(number*m.spans, 0), C: gemm.Matrix[T]{Data: m.out[number*m.ValueWidth:]},
		})
		if len(m.stats) > 0 {
			m.stats[2*number], m.stats[2*number+1] = largest, T(sum)
		}
	}
}
