package attention

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
)

// Gradients are laid out as a Problem's operands. Empty ones are not wanted.
type Gradients[T array.Float] struct{ Q, K, V, Bias []T }

// A backward is a call of Backward, as its threads share it.
//
// A piece is one part of the keys, for one family of units: those that share
// elements of a bias whose gradient is wanted. So each piece has its gradients in
// keys, values and bias to itself. Each part has its own gradient in the queries.
type backward[T array.Float] struct {
	Problem[T]
	dst              Gradients[T]
	grad, out, stats []T

	batches, keyHeads int // in a family
	parts, partLen    int
	partsOfQ          []T
	total             total[T]
}

// Backward overwrites dst, given the gradient in the out that Forward stored with stats.
func Backward[T array.Float](dst Gradients[T], grad, out, stats []T, p *Problem[T]) {
	// A bias that is the same for all keys has no effect, and no gradient.
	if clear(dst.Bias); p.Bias.Key == 0 {
		dst.Bias = nil
	}
	if p.units() == 0 {
		return
	}
	pool := &active[T]().backwards
	b := reuse[backward[T]](pool)
	b.Problem, b.dst, b.grad, b.out, b.stats = *p, dst, grad, out, stats
	parallel.Run(b, b.plan(), p.threads(5))
	if b.parts > 1 {
		b.total.backward = b
		parallel.Run(&b.total, array.CeilDiv(len(dst.Q), totalLen), parallel.Threads(b.parts*len(dst.Q)))
	}
	b.Problem, b.dst, b.grad, b.out, b.stats = Problem[T]{}, Gradients[T]{}, nil, nil, nil
	pool.Put(b)
}

// plan returns the number of pieces.
func (b *backward[T]) plan() int {
	b.batches, b.keyHeads = 1, 1
	if len(b.dst.Bias) > 0 && b.Bias.sharedByBatches() {
		b.batches = b.Batch
	}
	if len(b.dst.Bias) > 0 && b.Bias.Head == 0 {
		b.keyHeads = b.KeyHeads
	}
	families := b.units() / b.batches / b.keyHeads
	b.parts = max(min(array.CeilDiv(enoughPieces, families), b.Keys/minPartKeys), 1)
	if b.partLen = array.CeilDiv(b.Keys, b.parts); b.parts > 1 {
		array.Sized(&b.partsOfQ, b.parts*len(b.dst.Q))
	}
	return families * b.parts
}

// Do does a seat's pieces.
func (b *backward[T]) Do(thread parallel.Worker) {
	w := hire(&b.Problem)
	defer w.retire()
	for piece := range thread.Tasks {
		family, part, perBatch := piece/b.parts, piece%b.parts, b.KeyHeads/b.keyHeads
		dq := b.dst.Q
		if b.parts > 1 {
			dq = b.partsOfQ[part*len(dq):][:len(dq)]
		}
		for batch := range b.batches {
			for head := range b.keyHeads {
				unit := (family/perBatch+batch)*b.KeyHeads + family%perBatch + head
				b.unit(w, unit, span{0, b.Keys}.head(part*b.partLen, b.partLen), dq)
			}
		}
	}
}

func (b *backward[T]) unit(w *worker[T], unit int, keys span, dq []T) {
	b.clearKeys(b.dst.K, b.Width, unit, keys)
	b.clearKeys(b.dst.V, b.ValueWidth, unit, keys)
	lanes := panelLanes(&b.Problem, gradientLaneBytes/array.KindOf[T]().Size())
	for first := 0; first < b.rows(); first += blockRows {
		panels := w.cut(unit, first, min(first+blockRows, b.rows()), lanes)
		for _, p := range panels {
			if p.horizon[p.rows-1] > keys.first {
				b.load(w, p)
			}
		}
		for key := keys.first; key < min(keys.end, b.horizon((first+blockRows)/b.group())); key += tileKeys {
			for _, p := range panels {
				b.propagate(w, p, keys.head(key, tileKeys))
			}
		}
		for _, p := range panels {
			b.finish(w, p, dq)
		}
	}
}

func (b *backward[T]) clearKeys(gradient []T, width, unit int, keys span) {
	for key := keys.first; key < keys.end && len(gradient) > 0; key++ {
		clear(keysOf(&b.Shape, gradient, width, unit, key).Data[:width])
	}
}

// load readies a panel. The gradient is divided by the sum of the weights once
// here, which spares dividing each weight.
func (b *backward[T]) load(w *worker[T], p *panel[T]) {
	p.begin()
	for lane, number := range p.number[:p.lanes] {
		largest, sum := b.stats[2*number], b.stats[2*number+1]
		if w.factors[lane] = reciprocal(sum); !math.IsNaN(float64(sum)) {
			p.max[lane] = largest // and otherwise hidden keys still get no weight
		}
	}
	w.mul.Gather(w.lanesOf(p, w.tile(p, &p.grad, b.ValueWidth), b.ValueWidth, b.ValueWidth, w.factors[:]), b.grad)
	w.mul.Gather(w.lanesOf(p, w.tile(p, &p.result, b.ValueWidth), b.ValueWidth, b.ValueWidth, nil), b.out)
	p.x, p.y, p.n = p.result, p.grad, b.ValueWidth
	w.dotColumns(&p.frame)
	w.linesOf(p, &p.gradLines, p.grad, b.ValueWidth)
	w.loadQueries(p)
	w.linesOf(p, &p.qLines, p.q, b.Width)
}

// propagate adds to the gradients what passes between a panel and a tile of keys.
func (b *backward[T]) propagate(w *worker[T], p *panel[T], keys span) {
	keys, masked := w.score(p, keys)
	if keys.len() == 0 {
		return
	}
	rowsOf := func(data []T, width int) gemm.Matrix[T] { return keysOf(&b.Shape, data, width, p.unit, keys.first) }
	addToKeys := func(gradient []T, width int, tile, lines []T) {
		if len(gradient) > 0 {
			c := rowsOf(gradient, width)
			w.mul.Multiply(&gemm.Product[T]{
				Rows: p.n, Columns: width, Depth: p.rows, Run: runOf(p.rows, b.rows()), Weights: guarded(masked, gemm.OnLeft),
				A: p.matrix(tile).Left(), B: w.linesIn(lines, width), C: c, Addend: c, Cold: true,
			})
		}
	}
	w.exponentiate(&p.frame)
	addToKeys(b.dst.V, b.ValueWidth, p.x, p.gradLines)

	scores := w.tile(p, &w.y, tileKeys)
	w.mul.Multiply(&gemm.Product[T]{
		Rows: p.n, Columns: p.lanes, Depth: b.ValueWidth, A: rowsOf(b.V, b.ValueWidth).Left(), B: p.matrix(p.grad), C: scores,
	})
	p.y = scores.Data
	w.differentiate(&p.frame)
	addToKeys(b.dst.K, b.Width, p.y, p.qLines)

	if len(b.dst.Q) > 0 {
		dq := gemm.Product[T]{
			Rows: b.Width, Columns: p.lanes, Depth: p.n, Run: runOf(p.n, b.Keys), Weights: guarded(masked, gemm.OnRight),
			A: rowsOf(b.K, b.Width).Transposed(), B: scores, C: w.tile(p, &p.result, b.Width),
		}
		if p.started {
			dq.Addend = dq.C
		}
		w.mul.Multiply(&dq)
		p.started = true
	}
	if len(b.dst.Bias) > 0 {
		b.addToBias(w, p, keys)
	}
}

// addToBias adds up the lanes that share a row of the bias before it adds them to that.
func (b *backward[T]) addToBias(w *worker[T], p *panel[T], keys span) {
	lines := w.linesOf(p, &w.lines, p.y, p.n)
	for lane, end := 0, 0; lane < p.rows; lane = end {
		for end < p.rows && p.bias[end] == p.bias[lane] {
			end++
		}
		w.mul.Accumulate(b.dst.Bias[p.bias[lane]+keys.first:][:p.n], lines.From(lane, 0), end-lane)
	}
}

func (b *backward[T]) finish(w *worker[T], p *panel[T], dq []T) {
	switch {
	case p.started:
		w.mul.Scatter(dq, w.lanesOf(p, p.matrix(p.result), b.Width, b.Width, w.scales[:]))
	case len(dq) > 0:
		for _, number := range p.number[:p.rows] {
			clear(dq[number*b.Width:][:b.Width])
		}
	}
}

// A total adds up the parts' gradients in the queries, totalLen elements to a piece.
type total[T array.Float] struct{ *backward[T] }

const totalLen = 8 << 10

// Do adds up a seat's pieces.
func (t *total[T]) Do(thread parallel.Worker) {
	w := hire(&t.Problem)
	defer w.retire()
	dq := t.dst.Q
	for piece := range thread.Tasks {
		at := piece * totalLen
		w.mul.AddRows(dq[at:min(at+totalLen, len(dq))], gemm.Matrix[T]{Data: t.partsOfQ[at:], Stride: len(dq)}, t.parts, 1)
	}
}
