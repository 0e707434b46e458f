package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// A worker is what one goroutine needs to turn a Problem's rows into scores.
type worker[T array.Float] struct {
	*Problem[T]
	*engine[T]
	mul gemm.Multiplier[T]

	panels          []*panel[T]
	x, y, z         []T // tiles
	lines           []T // a tile with a row for each lane
	starts          [gemm.MaxLanes]int
	scales, factors slot[T] // Scale in every lane, and any others
	line            line[T]
}

func hire[T array.Float](p *Problem[T]) *worker[T] {
	e := active[T]()
	w := reuse[worker[T]](&e.workers)
	w.Problem, w.engine = p, e
	w.mul.Start()
	w.scales[0] = T(p.Scale)
	array.Repeat(w.scales[:], 1)
	return w
}

func (w *worker[T]) retire() {
	w.Problem = nil
	w.mul.Stop()
	w.workers.Put(w)
}

// cut returns panels of up to the given lanes, for a unit's rows from first up to end.
func (w *worker[T]) cut(unit, first, end, lanes int) []*panel[T] {
	n := array.CeilDiv(end-first, lanes)
	for len(w.panels) < n {
		w.panels = append(w.panels, new(panel[T]))
	}
	for i, p := range w.panels[:n] {
		p.unit, p.rows, p.started = unit, min(lanes, end-first-i*lanes), false
		p.lanes, p.stride = array.RoundUp(p.rows, w.mul.Width()), w.mul.Pitch(lanes)
		p.locate(w.Problem, first+i*lanes)
	}
	return w.panels[:n]
}

// tile returns memory for n of a panel's rows.
func (w *worker[T]) tile(p *panel[T], buffer *[]T, n int) gemm.Matrix[T] {
	return p.matrix(array.Sized(buffer, array.RoundUp(n, w.mul.Width())*p.stride))
}

// lanesOf pairs a tile with the panel's rows of an array such as the queries.
func (w *worker[T]) lanesOf(p *panel[T], tile gemm.Matrix[T], width, stride int, factors []T) gemm.Lanes[T] {
	starts := w.starts[:p.lanes]
	for lane, number := range p.number[:len(starts)] {
		starts[lane] = number * stride
	}
	return gemm.Lanes[T]{Starts: starts, N: width, Tile: tile, Factors: factors}
}

func (w *worker[T]) loadQueries(p *panel[T]) {
	w.mul.Gather(w.lanesOf(p, w.tile(p, &p.q, w.Width), w.Width, w.Width, w.scales[:]), w.Q)
}

// linesOf copies n rows of a panel's tile into buffer, with a row for each lane.
func (w *worker[T]) linesOf(p *panel[T], buffer *[]T, tile []T, n int) gemm.Matrix[T] {
	lines := w.linesIn(array.Sized(buffer, p.rows*w.mul.Pitch(n)), n)
	w.mul.Scatter(lines.Data, gemm.Lanes[T]{Starts: w.mul.Evenly(p.rows, lines.Stride), N: n, Tile: p.matrix(tile)})
	return lines
}

func (w *worker[T]) linesIn(data []T, n int) gemm.Matrix[T] {
	return gemm.Matrix[T]{Data: data, Stride: w.mul.Pitch(n)}
}

// dots returns the scores of a few rows, each on a line of its own, from qLines.
func (w *worker[T]) dots(p *panel[T], keys span) gemm.Matrix[T] {
	lines := w.linesIn(array.Sized(&w.lines, p.rows*w.mul.Pitch(keys.len())), keys.len())
	q, step := w.linesIn(p.qLines, w.Width), dotKeys
	if p.rows == 1 {
		step = keys.len()
	}
	for j := 0; j < keys.len(); j += step {
		k := keysOf(&w.Shape, w.K, w.Width, p.unit, keys.first+j)
		for row := range p.rows {
			// The first row fetches the keys to come, so the second is free to fetch the values.
			var next []T
			if row == 1 && w.ValueWidth == w.Width {
				next = keysOf(&w.Shape, w.V, w.Width, p.unit, keys.first+j).Data
			}
			w.mul.Dots(lines.From(row, j).Data[:min(step, keys.len()-j)], q.From(row, 0).Data[:w.Width], k, next)
		}
	}
	return lines
}

// score leaves in p.x the scores of some keys, and returns which: it drops those
// at either end that no row sees. If any others are hidden, it says so.
//
// The backward pass relies on getting the very scores that the forward pass did.
func (w *worker[T]) score(p *panel[T], keys span) (_ span, masked bool) {
	keys.end = min(keys.end, p.horizon[p.rows-1])
	mask, bias := w.veils(p)
	if keys = bias.trim(mask.trim(keys)); keys.len() == 0 {
		return span{}, false
	}
	p.n = keys.len()
	scores := w.tile(p, &w.x, tileKeys)
	p.x = w.x
	if !mask.stage(w, p, &w.y, keys) || !bias.stage(w, p, &w.z, keys) {
		return span{}, false
	}

	if few[T](&w.Shape) {
		lines := w.dots(p, keys)
		w.mul.Gather(gemm.Lanes[T]{Starts: w.mul.Evenly(p.rows, lines.Stride), N: p.n, Tile: scores}, lines.Data)
	} else {
		k := keysOf(&w.Shape, w.K, w.Width, p.unit, keys.first)
		w.mul.Multiply(&gemm.Product[T]{
			Rows: p.n, Columns: p.lanes, Depth: w.Width, Run: runOf(w.Width, 0), A: k.Left(), B: p.matrix(p.q), C: scores,
		})
	}

	if bias.Present() {
		p.y = w.z
		w.addBias(&p.frame)
	}
	if mask.hides {
		p.y = w.y
		w.applyMask(&p.frame)
	}
	future := keys.end > p.horizon[0]
	if future {
		for lane, horizon := range p.horizon[:p.lanes] {
			p.count[lane] = T(horizon - keys.first)
		}
		w.hideFuture(&p.frame)
	}
	return keys, future || mask.hides || bias.hides
}

func (w *worker[T]) veils(p *panel[T]) (mask, bias veil[T]) {
	return veil[T]{Overlay: &w.Mask, starts: p.mask[:p.lanes]},
		veil[T]{Overlay: &w.Bias, starts: p.bias[:p.lanes], hidden: negInf[T]()}
}

// guarded returns the side of a product that has the weights, if their zeros must be heeded.
func guarded(masked bool, weights gemm.Factor) gemm.Factor {
	if masked {
		return weights
	}
	return gemm.Neither
}
