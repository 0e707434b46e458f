package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// Gradients are laid out as a Problem's operands. Empty ones are not wanted.
type Gradients[T array.Float] struct{ Q, K, V, Bias []T }

// Backward overwrites dst, given the gradient in the out that Forward stored with stats.
// It leaves the part of a cache beyond Keys as it is.
func Backward[T array.Float](dst Gradients[T], grad, out, stats []T, p *Problem) {
	// A bias that is the same for all keys has no effect, and no gradient.
	if clear(dst.Bias); p.Bias.Key == 0 {
		dst.Bias = nil
	}
	b := scratch.Get[backward[T]]()
	b.Problem, b.dst, b.grad, b.out, b.stats = *p, dst, grad, out, stats
	b.run()
	b.arena.Free()
	*b = backward[T]{arena: b.arena}
	scratch.Put(b)
}

// A backward is a call of Backward, as its threads share it.
//
// Threads take different key heads. Where a sequence has too few for that, its keys
// are cut into n bands, and so are its queries. In round r, the task for band i of the
// keys takes band (i + r) mod n of the queries. So no two tasks of a round add to the
// same gradient, every sum has a fixed order, and no thread needs a copy of a gradient.
// One more round adds the dominant keys.
type backward[T array.Float] struct {
	Problem
	arena            scratch.Arena
	dst              Gradients[T]
	grad, out, stats []T

	keys     []keyRange // that each sequence sees
	dominant dominantKeys[T]

	// Key heads that add to the same gradient in the bias are in the same task, and
	// sequences that do so are in different rounds.
	taskKeyHeads int

	firstSequence, mostBands, round int // of the tasks under way
}

func (b *backward[T]) run() {
	var threads int
	b.keys, threads = b.keysOfSequences(&b.arena, 5)
	b.dominant = newDominantKeys[T](&b.arena, &b.Shape)
	b.taskKeyHeads = 1
	if len(b.dst.Bias) > 0 && b.Bias.Head == 0 {
		b.taskKeyHeads = b.KeyHeads
	}
	sequences := b.Batch
	if len(b.dst.Bias) > 0 && b.Bias.isSharedBySequences() {
		sequences = 1
	}

	for b.firstSequence = 0; b.firstSequence < b.Batch; b.firstSequence += sequences {
		b.mostBands = 1
		for i := range sequences {
			b.mostBands = max(b.mostBands, b.bands(b.firstSequence+i))
		}
		for b.round = 0; b.round <= lastRound(b.mostBands); b.round++ {
			parallel.Run(b, sequences*(b.KeyHeads/b.taskKeyHeads)*b.mostBands, threads)
		}
	}
}

// bands returns how many a sequence has.
func (b *backward[T]) bands(sequence int) int {
	wanted := array.CeilDiv(enoughTasks, b.KeyHeads/b.taskKeyHeads)
	return max(min(wanted, b.keys[sequence].len()/minBandKeys, b.queriesPerKeyHead()/minBandQueries), 1)
}

// lastRound returns the one that adds the dominant keys. With one band they need not wait.
func lastRound(bands int) int {
	if bands == 1 {
		return 0
	}
	return bands
}

// keyBand returns one of a sequence's bands of keys. Together they cover all Keys, seen or not.
func (b *backward[T]) keyBand(sequence, band, bands int) keyRange {
	seen := b.keys[sequence]
	bound := func(band int) int { return (seen.first + seen.len()*band/bands) / keysPerBlock * keysPerBlock }
	keys := keyRange{0, b.Keys}
	if band > 0 {
		keys.first = bound(band)
	}
	if band+1 < bands {
		keys.end = bound(band + 1)
	}
	return keys
}

// queryBand returns one of the bands of a key head's queries.
func (b *backward[T]) queryBand(band, bands int) (first, end int) {
	all := b.queriesPerKeyHead()
	blocks := array.CeilDiv(all, minBandQueries)
	return blocks * band / bands * minBandQueries, min(blocks*(band+1)/bands*minBandQueries, all)
}

// Do does a thread's tasks of one round.
func (b *backward[T]) Do(thread parallel.Worker) {
	w := getWorker[T](&b.Problem)
	defer putWorker(w)
	perSequence := b.KeyHeads / b.taskKeyHeads
	for task := range thread.Tasks {
		band, heads := task%b.mostBands, task/b.mostBands
		for i := range b.taskKeyHeads {
			b.doBand(w, keyHead{b.firstSequence + heads/perSequence, heads%perSequence + i}, band)
		}
	}
}

// doBand does the present round for one band of a key head's keys, if it has such a band and round.
func (b *backward[T]) doBand(w *worker[T], h keyHead, band int) {
	bands := b.bands(h.sequence)
	if band >= bands {
		return
	}
	keys := b.keyBand(h.sequence, band, bands)
	if b.round == 0 {
		b.clearKeys(b.dst.K, b.Width, h, keys)
		b.clearKeys(b.dst.V, b.ValueWidth, h, keys)
	}
	if b.round < bands {
		seen := keys.intersect(b.keys[h.sequence])
		for first, end := b.queryBand((band+b.round)%bands, bands); first < end; first += queriesPerTask {
			b.propagate(w, h, first, min(first+queriesPerTask, end), seen, b.round == 0)
		}
	}
	if b.round == lastRound(bands) {
		b.addDominantKeys(w, h, keys)
	}
}

func (b *backward[T]) clearKeys(gradient []T, width int, h keyHead, keys keyRange) {
	if len(gradient) == 0 || keys.len() == 0 {
		return
	}
	rows := b.gradientRows(gradient, width, h, keys.first)
	if rows.Stride == width {
		clear(rows.Row(0, keys.len()*width))
		return
	}
	for i := range keys.len() {
		clear(rows.Row(i, width))
	}
}
