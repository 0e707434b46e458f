package main

import "math/rand/v2"

// The task is to say a list of symbols backward. A sequence is the list, a mark,
// and the answer, and the model predicts each symbol of the answer from those before.
const (
	symbols    = 127
	mark       = symbols
	vocabulary = symbols + 1

	listLength = 32
	length     = 2 * listLength // of what the model reads: all but the last symbol
	batchSize  = 8
	positions  = batchSize * length

	// ignored is the target within the list, which nothing can predict.
	ignored = -1
)

// A batch has a token and a target for each position of each sequence.
type batch struct{ tokens, targets []int }

func newBatch(r *rand.Rand) (b batch) {
	for range batchSize {
		var sequence [length + 1]int
		sequence[listLength] = mark
		for i := range listLength {
			sequence[i] = r.IntN(symbols)
			sequence[length-i] = sequence[i]
			b.targets = append(b.targets, ignored)
		}
		b.tokens = append(b.tokens, sequence[:length]...)
		b.targets = append(b.targets, sequence[listLength+1:]...)
	}
	return b
}

// features is the width of a position's input: its token and its place, both one-hot.
const features = vocabulary + length

func (b batch) oneHot() []float32 {
	rows := make([]float32, positions*features)
	for i, token := range b.tokens {
		rows[i*features+token], rows[i*features+vocabulary+i%length] = 1, 1
	}
	return rows
}
