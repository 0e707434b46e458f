package short

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Terms are multiplied by lift, so that none is subnormal.
const (
	liftBits = 256
	lift     = 1 << liftBits
)

func portable[T array.Float](function Function, dst, x []T) (lse T) {
	largest, at := float64(x[0]), 0
	for i, v := range x {
		if float64(v) > largest {
			largest, at = float64(v), i
		}
	}
	terms := make([]dd.Float, len(x), MaxLength)
	for i, v := range x {
		terms[i] = dd.Sum(float64(v), -largest)
	}
	if array.KindOf[T]() == array.Float32 {
		dd.RoughExps(terms, liftBits)
	} else {
		dd.Exps(terms, liftBits)
	}
	var rest dd.Float
	for i, term := range terms {
		if i != at {
			rest = rest.Plus(term.Hi)
		}
	}
	total := rest.Plus(terms[at].Hi).Float64()
	if math.IsNaN(total) {
		return T(total)
	}
	log := dd.Log1p(rest.Scale(1.0 / lift))
	for i := range dst {
		if function == Softmax {
			dst[i] = T(terms[i].Hi / total)
		} else {
			dst[i] = T(float64(x[i]) - largest - log)
		}
	}
	return T(largest + log)
}
