package softmax

import (
	"fmt"
	"slices"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// A Reduction is what becomes of the lanes' losses.
type Reduction int

// The reductions.
const (
	Mean Reduction = iota
	Sum
	None
)

// A Loss is the targets and options of a cross-entropy.
type Loss struct {
	// The targets are either a class for each lane, or Probabilities in the
	// logits' layout.
	Classes       []int
	Probabilities Array

	ClassWeights []float64 // or nil for ones
	Ignore       []int     // the Classes of lanes that do not count
	Smoothing    float64
	Reduction    Reduction
}

// dense tells whether every class has a share in a lane's loss.
func (l *Loss) dense() bool { return l.Probabilities.Present() || l.Smoothing != 0 }

// Ignores tells whether a lane does not count.
func (l *Loss) Ignores(lane int) bool {
	return len(l.Ignore) > 0 && !l.Probabilities.Present() && slices.Contains(l.Ignore, l.Classes[lane])
}

// plain tells whether every lane has weight 1.
func (l *Loss) plain() bool { return len(l.Ignore) == 0 && len(l.ClassWeights) == 0 }

// laneWeight returns the weight of a lane's class, or zero if it is ignored.
func (l *Loss) laneWeight(lane int) float64 {
	if l.Ignores(lane) {
		return 0
	}
	return l.Weight(l.Classes[lane])
}

// Weight returns that of a class.
func (l *Loss) Weight(class int) float64 {
	if len(l.ClassWeights) == 0 {
		return 1
	}
	return l.ClassWeights[class]
}

// Divisor checks the targets, and returns what the reduction divides by.
func (l *Loss) Divisor(layout array.Layout) (float64, error) {
	count, weight := layout.Lanes(), dd.Float{}
	plain := l.plain()
	for lane, class := range l.Classes {
		switch {
		case plain && uint(class) < uint(layout.N):
		case l.Ignores(lane):
			count--
		case uint(class) >= uint(layout.N):
			return 0, fmt.Errorf("target %d at position %d is out of range for %d classes", class, lane, layout.N)
		case len(l.ClassWeights) > 0:
			weight = weight.Plus(l.ClassWeights[class])
		}
	}
	switch {
	case l.Reduction != Mean:
		return 1, nil
	case len(l.ClassWeights) > 0 && !l.Probabilities.Present():
		return weight.Float64(), nil
	}
	return float64(count), nil
}

// Over divides by a divisor. A mean over nothing is zero.
func Over(v, divisor float64) float64 {
	if divisor == 0 {
		return 0
	}
	return v / divisor
}
