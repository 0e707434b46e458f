package short

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// The exponentials are multiplied by expScale, so that none is subnormal.
const (
	expScaleBits = 256
	expScale     = 1 << expScaleBits
)

func portable[T array.Float](function Function, dst, x []T) (lse T) {
	largest, at := float64(x[0]), 0
	for i, v := range x {
		if float64(v) > largest {
			largest, at = float64(v), i
		}
	}
	exps := make([]dd.Float, len(x), MaxLength)
	for i, v := range x {
		exps[i] = dd.Sum(float64(v), -largest)
	}
	if array.KindOf[T]() == array.Float32 {
		dd.RoughExps(exps, expScaleBits)
	} else {
		dd.Exps(exps, expScaleBits)
	}
	var rest dd.Float
	for i, term := range exps {
		if i != at {
			rest = rest.Plus(term.Hi)
		}
	}
	total := rest.Plus(exps[at].Hi).Float64()
	if math.IsNaN(total) {
		return T(total)
	}
	log := dd.Log1p(rest.Scale(1.0 / expScale))
	for i := range dst {
		if function == Softmax {
			dst[i] = T(exps[i].Hi / total)
		} else {
			dst[i] = T(float64(x[i]) - largest - log)
		}
	}
	return T(largest + log)
}
