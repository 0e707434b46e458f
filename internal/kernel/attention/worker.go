package attention

import (
	"slices"
	"sync"
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/product"
	"github.com/maxshift-go/maxshift/internal/kernel/tier"
)

// An engine is the passes of one type on one instruction set, and its idle memory.
type engine[T array.Float] struct {
	passes[T]
	workers, forwards, backwards sync.Pool
}

var (
	singles = tier.NewTable(func(e *engine[float32], t tier.Tier) {
		e.passes = portablePasses[float32]()
		installAttention32(&e.passes, t)
	})
	doubles = tier.NewTable(func(e *engine[float64], t tier.Tier) {
		e.passes = portablePasses[float64]()
		installAttention64(&e.passes, t)
	})
)

func active[T array.Float]() *engine[T] {
	if array.KindOf[T]() == array.Float32 {
		return (*engine[T])(unsafe.Pointer(singles.Active()))
	}
	return (*engine[T])(unsafe.Pointer(doubles.Active()))
}

// reuse returns an idle E from a pool of them, or a new one.
func reuse[E any](pool *sync.Pool) *E {
	if e, ok := pool.Get().(*E); ok {
		return e
	}
	return new(E)
}

// A worker is what one goroutine needs to turn a Problem's rows into scores.
type worker[T array.Float] struct {
	*Problem[T]
	*engine[T]
	mul product.Multiplier[T]

	panels  []*panel[T]
	x, y, z []T // tiles
	lines   []T // a tile with a row for each lane
	starts  [product.MaxLanes]int
	factors slot[T]

	lineFrame frame[T]
}

func hire[T array.Float](p *Problem[T]) *worker[T] {
	e := active[T]()
	w := reuse[worker[T]](&e.workers)
	w.Problem, w.engine = p, e
	w.mul.Start()
	return w
}

func (w *worker[T]) retire() {
	w.Problem = nil
	w.mul.Stop()
	w.workers.Put(w)
}

// few tells whether a unit's rows are too few to fill a vector.
func few[T array.Float](s *Shape) bool { return s.rows() < max(product.SizesOf[T]().Width(), 4) }

// A panel is some rows of a unit, one to a lane. Spare lanes repeat the last row.
type panel[T array.Float] struct {
	frame[T]
	unit, rows int
	started    bool // the result holds a sum

	// For each lane.
	number, horizon [product.MaxLanes]int
	mask, bias      [product.MaxLanes]int // where its row starts

	// Tiles: the scaled queries, the result or their gradient, and the result's gradient.
	q, result, grad []T
	// Two of them again, with a row for each lane.
	qLines, gradLines []T
}

// cut returns panels of up to the given lanes, for a unit's rows from first up to end.
func (w *worker[T]) cut(unit, first, end, lanes int) []*panel[T] {
	n := array.CeilDiv(end-first, lanes)
	for len(w.panels) < n {
		w.panels = append(w.panels, new(panel[T]))
	}
	batch, group := unit/w.KeyHeads, w.group()
	firstHead := unit % w.KeyHeads * group
	query, head := first/group, firstHead+first%group
	for i, p := range w.panels[:n] {
		p.unit, p.rows, p.started = unit, min(lanes, end-first-i*lanes), false
		p.lanes, p.stride = array.RoundUp(p.rows, w.mul.Width()), w.mul.Pitch(lanes)
		for lane := range p.lanes {
			p.number[lane], p.horizon[lane] = w.number(batch, head, query), w.horizon(query)
			p.mask[lane], p.bias[lane] = w.Mask.start(batch, head, query), w.Bias.start(batch, head, query)
			if lane < p.rows-1 || lane == p.lanes-1 {
				if head++; head == firstHead+group {
					query, head = query+1, firstHead
				}
			}
		}
	}
	return w.panels[:n]
}

// tile returns memory for n of a panel's rows.
func (w *worker[T]) tile(p *panel[T], buffer *[]T, n int) product.Matrix[T] {
	return p.matrix(array.Sized(buffer, array.RoundUp(n, w.mul.Width())*p.stride))
}

func (p *panel[T]) matrix(tile []T) product.Matrix[T] {
	return product.Matrix[T]{Data: tile, Stride: p.stride}
}

// lanesOf pairs a tile with the panel's rows of an array such as the queries.
func (w *worker[T]) lanesOf(p *panel[T], tile product.Matrix[T], width, stride int, factors []T) product.Lanes[T] {
	for lane, number := range p.number[:p.lanes] {
		w.starts[lane] = number * stride
	}
	return product.Lanes[T]{Starts: w.starts[:p.lanes], N: width, Tile: tile, Factors: factors}
}

func (w *worker[T]) scales(p *panel[T]) []T {
	for lane := range p.lanes {
		w.factors[lane] = T(w.Scale)
	}
	return w.factors[:]
}

func (w *worker[T]) loadQueries(p *panel[T]) {
	w.mul.Gather(w.lanesOf(p, w.tile(p, &p.q, w.Width), w.Width, w.Width, w.scales(p)), w.Q)
}

// linesOf copies n rows of a panel's tile into buffer, with a row for each lane.
func (w *worker[T]) linesOf(p *panel[T], buffer *[]T, tile []T, n int) product.Matrix[T] {
	lines := w.linesIn(array.Sized(buffer, p.rows*w.mul.Pitch(n)), n)
	w.mul.Scatter(lines.Data, product.Lanes[T]{Starts: w.mul.Evenly(p.rows, lines.Stride), N: n, Tile: p.matrix(tile)})
	return lines
}

func (w *worker[T]) linesIn(data []T, n int) product.Matrix[T] {
	return product.Matrix[T]{Data: data, Stride: w.mul.Pitch(n)}
}

// dots returns the scores of a few rows, each on a line of its own, from qLines.
func (w *worker[T]) dots(p *panel[T], keys span) product.Matrix[T] {
	lines := w.linesIn(array.Sized(&w.lines, p.rows*w.mul.Pitch(keys.len())), keys.len())
	q, step := w.linesIn(p.qLines, w.Width), dotKeys
	if p.rows == 1 {
		step = keys.len()
	}
	for j := 0; j < keys.len(); j += step {
		k := keysOf(&w.Shape, w.K, w.Width, p.unit, keys.first+j)
		for row := range p.rows {
			w.mul.Dots(lines.From(row, j).Data[:min(step, keys.len()-j)], q.From(row, 0).Data[:w.Width], k)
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
		w.mul.Gather(product.Lanes[T]{Starts: w.mul.Evenly(p.rows, lines.Stride), N: p.n, Tile: scores}, lines.Data)
	} else {
		k := keysOf(&w.Shape, w.K, w.Width, p.unit, keys.first)
		w.mul.Multiply(&product.Product[T]{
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
func guarded(masked bool, weights product.Factor) product.Factor {
	if masked {
		return weights
	}
	return product.Neither
}

// veilLine applies the bias and the masks to one row's line of scores, which
// ends with a whole vector, and tells whether they may have hidden any key.
func (w *worker[T]) veilLine(p *panel[T], row int, line []T, keys span) (masked bool) {
	if len(line) == 0 {
		return false
	}
	f := w.overLine(line)
	mask, bias := w.veils(p)
	for i, v := range [...]veil[T]{bias, mask} {
		if !v.Present() {
			continue
		}
		v.starts = v.starts[row : row+1]
		v.open = v.trim(keys) == keys && v.open
		if masked = masked || !v.open; !v.idle() {
			v.line(f.y[:keys.len()], keys.first)
			[...]func(*frame[T]){w.addBias, w.applyMask}[i](f)
		}
	}
	seen := span{keys.first, min(keys.end, p.horizon[row])}.len()
	for j := seen; j < len(line); j++ {
		line[j] = negInf[T]()
	}
	return masked || seen < keys.len()
}

// overLine returns a frame that takes a line as a tile, one vector across.
func (w *worker[T]) overLine(line []T) *frame[T] {
	f, width := &w.lineFrame, w.mul.Width()
	f.x, f.y, f.stride, f.lanes, f.n = line, array.Sized(&w.y, len(line)), width, width, len(line)/width
	return f
}

// weighLine turns a line of scores into weights, and returns their stats.
func (w *worker[T]) weighLine(line []T) (largest, sum T) {
	f := w.overLine(line)
	f.begin()
	w.raiseMax(f)
	largest = slices.Max(f.max[:f.lanes])
	for lane := range f.lanes {
		f.max[lane] = largest
	}
	w.exponentiate(f)
	var total float64
	for _, part := range f.sum[:f.lanes] {
		total += float64(part)
	}
	return largest, T(total)
}
