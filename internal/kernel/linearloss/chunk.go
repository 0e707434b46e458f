package linearloss

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// The block sizes.
const (
	maxChunkBytes = 52 << 20 // which leaves each thread room to pack in, within 64 MB
	maxChunkRows  = 384

	tileClasses        = 256   // whose gradient feeds two products while it is in the cache
	minParts, maxParts = 8, 16 // of the classes, each with its own gradient in x

	maxRunForW, maxRunForB = 128, 8 // rows that those gradients sum in one go

	logitsPerLossTask = 32 << 10
)

// A chunk is some of the rows that count, copied side by side.
type chunk[T array.Float] struct {
	*call[T]
	rows    []int
	targets []int
	scales  []T // the gradientScale of each
	losses  []float64

	x       gemm.Matrix[T]
	scaledX gemm.Matrix[T] // each row times its scale; transposed, unless w is
	logits  gemm.Matrix[T] // and then the gradient of each row's own loss in them
	dx      gemm.Matrix[T] // a row for each part, with its share of the gradient in x

	// Threads take tiles of the classes or, for the gradients, parts of several tiles.
	tileSize, tiles, parts int
	stage                  stage

	isFirst bool   // so its gradients in w and b are stored, not added
	maskRow [2]int // the length and the stride of a row of the mask
}

// A stage is what the threads are doing.
type stage uint8

const (
	logitsStage    stage = iota // a task is a tile
	lossStage                   // a task is some rows
	gradientsStage              // a task is a part
)

// allocate divides some rows evenly among as few chunks as fit, and returns their size.
func (k *chunk[T]) allocate(c *call[T], rows, maxRows int) (size int) {
	k.call, k.isFirst, k.tileSize = c, true, tileClasses
	if c.Classes < maxParts*tileClasses {
		k.tileSize /= 2
	}
	k.tiles = array.CeilDiv(c.Classes, k.tileSize)
	k.parts = min(k.tiles, maxParts, max(c.Classes/(2*c.Width), minParts))
	if c.Mask.Present() {
		k.maskRow = [2]int{c.Classes, c.Mask.Strides[len(c.Mask.Strides)-1]}
	}

	sizes := gemm.SizesOf[T]()
	width, classes := sizes.PaddedStride(c.Width), sizes.PaddedStride(c.Classes)
	room := maxChunkBytes/array.KindOf[T]().Size() - 2*array.MaxWidth*width // less the padding of scaledX
	size = min(max(room/(classes+(k.parts+2)*width), 1), maxRows)
	size = array.CeilDiv(rows, array.CeilDiv(rows, size))

	take := func(rows, stride int) gemm.Matrix[T] {
		return gemm.Matrix[T]{Data: scratch.Take[T](&c.arena, rows*stride), Stride: stride}
	}
	k.logits, k.x, k.dx = take(size, classes), take(size, width), take(k.parts, size*width)
	if c.Transposed {
		k.scaledX = take(size, width)
	} else {
		k.scaledX = take(width, sizes.PaddedStride(size))
	}
	k.rows, k.losses = scratch.Take[int](&c.arena, size), scratch.Take[float64](&c.arena, size)
	k.targets = scratch.Take[int](&c.arena, size)
	k.scales = scratch.Take[T](&c.arena, array.RoundUp(size, array.MaxWidth))
	return size
}

func (k *chunk[T]) wantsGradients() bool { return len(k.dst.X)+len(k.dst.W)+len(k.dst.B) > 0 }

// evaluate sets the losses of the rows, and adds their share to the gradients.
func (k *chunk[T]) evaluate() {
	w := gemm.GetWorker[T]()
	defer gemm.PutWorker(w)
	for i, row := range k.rows {
		w.Copy(k.x.From(i, 0), gemm.Stored{Array: k.X, Stride: k.Width}.From(row, 0), 1, k.Width)
		k.scales[i], k.targets[i] = T(k.gradientScale(row)), k.Loss.Classes[row]
	}
	threads := parallel.Threads(gemm.Cost[T](len(k.rows), k.Classes, k.Width))
	k.runStage(logitsStage, k.tiles, threads)
	k.runStage(lossStage, array.CeilDiv(len(k.rows), k.rowsPerLossTask()), parallel.Threads(len(k.rows)*k.Classes))
	if !k.wantsGradients() {
		return
	}

	if len(k.dst.W) > 0 {
		k.scaleX(w)
	}
	k.runStage(gradientsStage, k.parts, threads)
	for i := 0; i < len(k.rows) && len(k.dst.X) > 0; i++ {
		w.AddRows(k.dst.X[k.rows[i]*k.Width:][:k.Width], 0, k.scales[i], k.dx.From(0, i*k.x.Stride).AsB(), k.parts)
	}
	k.isFirst = false
}

// scaleX fills scaledX. Scaling x spares scaling the gradient in the logits, which is larger.
func (k *chunk[T]) scaleX(w *gemm.Worker[T]) {
	if !k.Transposed {
		w.Transpose(k.scaledX, k.x.AsB(), len(k.rows), k.Width, k.scales)
		return
	}
	for i := range k.rows {
		w.AddRows(k.scaledX.Row(i, k.Width), 0, k.scales[i], k.x.From(i, 0).AsB(), 1)
	}
}

func (k *chunk[T]) runStage(s stage, tasks, threads int) {
	k.stage = s
	parallel.Run(k, tasks, threads)
}

// Do does a thread's tasks of the stage.
func (k *chunk[T]) Do(thread parallel.Worker) {
	w := gemm.GetWorker[T]()
	defer gemm.PutWorker(w)
	for task := range thread.Tasks {
		switch k.stage {
		case logitsStage:
			k.storeLogits(w, task)
		case lossStage:
			n := k.rowsPerLossTask()
			k.storeLosses(task*n, min(n, len(k.rows)-task*n))
		case gradientsStage:
			first := task * k.tiles / k.parts
			for tile := first; tile < (task+1)*k.tiles/k.parts; tile++ {
				k.addToWAndB(w, tile)
				k.addToX(w, tile, task, tile == first)
			}
		}
		w.Arena.Free()
	}
}
