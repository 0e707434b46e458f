package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// scratch is a worker's memory for tiles. It grows to the largest tile seen,
// which the plan bounds, and is then reused.
type scratch[T Float] struct {
	buffers [][]T
	used    int
	staged  [2][]T // masked logits, which outlast a reset
	mask    []T    // a run of a mask or of weights, gathered; T aligns it for any Kind
	bools   []bool // a run of a mask, converted

	// For each lane.
	classes         []int
	weights, losses []float64
	sums            []weightedSum
}

func (s *scratch[T]) reset() { s.used = 0 }

// take returns a buffer that is the caller's until the next reset.
func (s *scratch[T]) take(size int) []T {
	if s.used == len(s.buffers) {
		s.buffers = append(s.buffers, nil)
	}
	s.used++
	return array.Sized(&s.buffers[s.used-1], size)
}
