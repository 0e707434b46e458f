package linearloss

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// A chunk is some of the rows that count, copied side by side.
type chunk[T array.Float] struct {
	*call[T]
	rows   []int
	gains  []T
	losses []float64
	later  bool // an earlier chunk has stored its gradients in w and b

	tile, tiles, parts int
	maskRow            [2]int // its shape and stride
	stage              stage

	memory []T            // of the rest
	x      gemm.Matrix[T] // the rows
	gained gemm.Matrix[T] // their transpose, times their gains
	logits gemm.Matrix[T] // and then the gradient in them, without the gains
	dx     gemm.Matrix[T] // for each part, the gradient in x
}

// A stage is what the threads are doing.
type stage uint8

const (
	makeLogits    stage = iota // a piece is a tile of classes
	takeLosses                 // a row
	makeGradients              // a part of the classes
)

// plan divides some rows evenly among as few chunks as fit, and returns their size.
func (k *chunk[T]) plan(c *call[T], rows, limit int) (size int) {
	k.call, k.later, k.tile = c, false, tileClasses
	if c.Classes < maxParts*tileClasses {
		k.tile /= 2
	}
	k.tiles = array.CeilDiv(c.Classes, k.tile)
	k.parts = min(k.tiles, maxParts, max(c.Classes/(2*c.Width), minParts))
	if c.Mask.Present() {
		k.maskRow = [2]int{c.Classes, c.Mask.Strides[len(c.Mask.Strides)-1]}
	}

	sizes := gemm.SizesOf[T]()
	width, classes := sizes.Pitch(c.Width), sizes.Pitch(c.Classes)
	room := maxChunkBytes/array.KindOf[T]().Size() - 2*array.MaxWidth*width // less the padding of gained
	size = min(max(room/(classes+(k.parts+2)*width), 1), limit)
	size = array.CeilDiv(rows, array.CeilDiv(rows, size))

	memory := array.Sized(&k.memory, size*(classes+(k.parts+1)*width)+width*sizes.Pitch(size))
	take := func(rows, stride int) (m gemm.Matrix[T]) {
		m.Data, m.Stride, memory = memory[:rows*stride], stride, memory[rows*stride:]
		return m
	}
	k.logits, k.x, k.gained, k.dx = take(size, classes), take(size, width), take(width, sizes.Pitch(size)), take(k.parts, size*width)
	k.losses, k.gains = array.Sized(&k.losses, size), array.Sized(&k.gains, array.RoundUp(size, array.MaxWidth))
	return size
}

func (k *chunk[T]) wantsGradients() bool { return len(k.dst.X)+len(k.dst.W)+len(k.dst.B) > 0 }

func (k *chunk[T]) evaluate() {
	for i, row := range k.rows {
		copy(k.x.From(i, 0).Data, k.X[row*k.Width:][:k.Width])
		k.gains[i] = T(k.gain(row))
	}
	const perNanosecond = 32
	logits := len(k.rows) * k.Classes
	threads := parallel.Threads(int(min(float64(max(len(k.rows), 8))*float64(k.Classes)*float64(k.Width)/perNanosecond, 1<<30)))
	k.share(makeLogits, k.tiles, threads)
	k.share(takeLosses, len(k.rows), parallel.Threads(logits))
	if !k.wantsGradients() {
		return
	}

	m := k.multiplier(0)
	for i := 0; i < len(k.rows) && len(k.dst.W) > 0; i += gemm.MaxLanes {
		starts := m.Evenly(min(gemm.MaxLanes, len(k.rows)-i), k.x.Stride)
		m.Gather(gemm.Lanes[T]{Starts: starts, N: k.Width, Tile: k.gained.From(0, i), Factors: k.gains[i:]}, k.x.From(i, 0).Data)
	}
	k.share(makeGradients, k.parts, threads)
	for i := 0; i < len(k.rows) && len(k.dst.X) > 0; i++ {
		m.AddRows(k.dst.X[k.rows[i]*k.Width:][:k.Width], k.dx.From(0, i*k.x.Stride), k.parts, k.gains[i])
	}
	m.Stop()
	k.later = true
}

func (k *chunk[T]) share(s stage, pieces, threads int) {
	k.stage = s
	parallel.Run(k, pieces, threads)
}

// Do does a seat's pieces of the stage.
func (k *chunk[T]) Do(thread parallel.Worker) {
	m := k.multiplier(thread.ID())
	defer m.Stop()
	for piece := range thread.Tasks {
		switch k.stage {
		case makeLogits:
			k.project(m, piece)
		case takeLosses:
			k.score(piece)
		case makeGradients:
			first := piece * k.tiles / k.parts
			for tile := first; tile < (piece+1)*k.tiles/k.parts; tile++ {
				k.propagate(m, tile, piece, tile > first)
			}
		}
	}
}

// classes returns the first class of a tile, and how many it has.
func (k *chunk[T]) classes(tile int) (first, n int) {
	return tile * k.tile, min(k.tile, k.Classes-tile*k.tile)
}

func (k *chunk[T]) byClass(data []T, first int) gemm.Matrix[T] {
	return gemm.Matrix[T]{Data: data, Stride: k.Classes}.From(0, first)
}

// project stores a tile of the logits.
func (k *chunk[T]) project(m *gemm.Multiplier[T], tile int) {
	first, n := k.classes(tile)
	m.MultiplyLarge(&gemm.Product[T]{
		Rows: len(k.rows), Columns: n, Depth: k.Width,
		A: k.x.Left(), B: k.byClass(k.W, first), C: k.logits.From(0, first), Addend: gemm.Matrix[T]{Data: k.B}.From(0, first),
	}, false)
}

// score takes the loss of row i and, if that is wanted, leaves its gradient in
// place of the logits. The targets have been checked, so nothing here can fail.
func (k *chunk[T]) score(i int) {
	row := k.rows[i]
	in := array.Lane(k.logits.From(i, 0).Data[:k.Classes])
	if k.Mask.Present() {
		elements := k.Mask.Slice(k.Mask.Index(row*k.Classes), (k.Classes-1)*k.maskRow[1]+1)
		in.Mask = array.Broadcast{Array: elements, Shape: k.maskRow[:1], Strides: k.maskRow[1:]}
	}
	loss := softmax.Loss{Classes: k.Loss.Classes[row:][:1], Smoothing: k.Loss.Smoothing, Reduction: softmax.None}
	if loss.Smoothing != 0 {
		loss.ClassWeights = k.Loss.ClassWeights
	}
	var gradient array.Array
	if k.wantsGradients() {
		gradient = in.X
	}
	_ = softmax.CrossEntropyAndGradient(array.Floats(k.losses[i:][:1]), gradient, in, loss)
}

// propagate adds a tile's share to the gradients.
func (k *chunk[T]) propagate(m *gemm.Multiplier[T], tile, part int, partBegun bool) {
	first, n := k.classes(tile)
	g := k.logits.From(0, first)
	onto := func(p gemm.Product[T], begun bool) gemm.Product[T] {
		if begun {
			p.Addend = p.C
		}
		return p
	}
	if len(k.dst.W) > 0 {
		dw := onto(gemm.Product[T]{Rows: k.Width, Columns: n, Depth: len(k.rows), Run: weightRun, A: k.gained.Left(), B: g, C: k.byClass(k.dst.W, first)}, k.later)
		m.MultiplyLarge(&dw, false)
	}
	if len(k.dst.B) > 0 {
		gains := gemm.Left[T]{Data: k.gains, Depth: 1}
		db := onto(gemm.Product[T]{Rows: 1, Columns: n, Depth: len(k.rows), Run: biasRun, A: gains, B: g, C: k.byClass(k.dst.B, first)}, k.later)
		m.Multiply(&db)
	}
	if len(k.dst.X) > 0 {
		c := gemm.Matrix[T]{Data: k.dx.From(part, 0).Data, Stride: k.x.Stride}
		dx := onto(gemm.Product[T]{Rows: len(k.rows), Columns: k.Width, Depth: n, A: g.Left(), B: k.byClass(k.W, first), C: c}, partBegun)
		if k.Mask.Present() {
			dx.Weights = gemm.OnLeft
		}
		m.MultiplyLarge(&dx, true)
	}
}
