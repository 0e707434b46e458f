package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/pass"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// WeightedLogSumExp stores log|Σ weights·exp(x)| for each lane in dst, and the
// sum's sign in sign. If sign is absent, a negative sum gives NaN. An element
// whose weight is zero has no effect.
func WeightedLogSumExp(dst, sign Array, in Input, weights Broadcast) {
	weightedLogSumExp.RunIn(in.X.Kind(), &tile.Operands{Input: in, Support: weights}, &weightedArgs{dst: dst, second: sign})
}

// WeightedLogSumExpBackward stores the gradients in the input and in the
// weights, both at the input's size, given the gradient g in each lane's
// logarithm. Either may be absent.
func WeightedLogSumExpBackward(dx, dw, g Array, in Input, weights Broadcast) {
	weightedBackward.RunIn(in.X.Kind(), &tile.Operands{Input: in, Support: weights}, &weightedArgs{dst: dx, second: dw, g: g})
}

// A weightedSum stands for sum·2^exponent·exp(max).
type weightedSum struct {
	sum      wide.Float
	exponent int
	max      float64
	awkward  bool // out of the passes' range, so computed an element at a time
}

func (s *weightedSum) log() float64 {
	size := s.sum.Normalized()
	size = size.Scale(math.Copysign(1, size.Hi))
	log := math.Log(size.Hi)
	if size.Hi > 0.5 && size.Hi < 2 {
		log = wide.Log1p(size.Plus(-1))
	}
	return s.max + (log + float64(s.exponent)*math.Ln2)
}

// share returns weight·exp(x) in the units of sum.
func (s *weightedSum) share(x, weight float64) wide.Float {
	fraction, exponent := splitWeight(weight)
	return wide.Exp(wide.Gap(x, s.max), exponent-s.exponent).Mul(wide.Float{Hi: fraction})
}

// splitWeight is Frexp with a fraction from 1 up, so that a weight of 1 is left alone.
func splitWeight(weight float64) (fraction float64, exponent int) {
	fraction, exponent = math.Frexp(weight)
	return 2 * fraction, exponent - 1
}

type weightedArgs struct{ dst, second, g Array }

var (
	weightedLogSumExp = tile.NewFunction(weightedSteps[float32](), weightedSteps[float64]())
	weightedBackward  = tile.NewFunction(weightedBackwardSteps[float32](), weightedBackwardSteps[float64]())
)

func weightedAt[T Float](t *tile.Tile[T], lane, j int) (x, weight float64) {
	i := t.Index(lane, j)
	if t.Mask.Present() && t.Mask.At(t.Mask.Index(i)) == 0 {
		return math.Inf(-1), 0
	}
	return t.X.At(i), t.Support.At(t.Support.Index(i))
}

func settle[T Float](t *tile.Tile[T], k int) weightedSum {
	const limit = 1 << 30
	lane, slot := t.Lane+k, t.SlotOf(k)
	sum := t.Dot.At(slot).Div(t.Peak.At(slot)).Scale(float64(pass.PeakScale[T]())).Add(t.Rest.At(slot))
	if size := math.Abs(sum.Float64()); t.Largest[slot] > 0 && size < limit && size*limit > max(1, float64(t.Pivot[slot])) {
		return weightedSum{sum: sum, max: float64(t.Max[slot])}
	}

	s := weightedSum{max: math.Inf(-1), awkward: true}
	for j := range t.Input.N {
		x, weight := weightedAt(t, lane, j)
		_, exponent := splitWeight(weight)
		if weight != 0 && wide.Gap(x, s.max).Hi > float64(s.exponent-exponent)*math.Ln2 {
			s.max, s.exponent = x, exponent
		}
	}
	for j := range t.Input.N {
		if x, weight := weightedAt(t, lane, j); weight != 0 && !math.IsInf(x, -1) {
			s.sum = s.sum.Add(s.share(x, weight))
		}
	}
	return s
}

func weighAll[T Float](lanes func(*tile.Tile[T], *weightedArgs)) tile.Steps[T, weightedArgs] {
	return tile.Steps[T, weightedArgs]{{
		Sweep: func(t *tile.Tile[T], _ *weightedArgs) { t.Weigh(absent) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], _ *weightedArgs) { t.TakeLog() },
	}, {
		Sweep: func(t *tile.Tile[T], _ *weightedArgs) { t.WeighTerms(t.Terms(), t.LoadBroadcast(&t.Support)) },
		Merge: tile.Sums,
		Lanes: lanes,
	}}
}

func weightedSteps[T Float]() tile.Steps[T, weightedArgs] {
	return weighAll(func(t *tile.Tile[T], a *weightedArgs) {
		for k := range t.Lanes {
			s := settle(t, k)
			log, sign := s.log(), s.sum.Float64()
			if math.Abs(sign) > 0 {
				sign = math.Copysign(1, sign)
			}
			if a.second.Present() {
				a.second.Set(t.Lane+k, sign)
			} else if sign < 0 {
				log = math.NaN()
			}
			a.dst.Set(t.Lane+k, log)
		}
	})
}

func weightedBackwardSteps[T Float]() tile.Steps[T, weightedArgs] {
	return append(weighAll(func(t *tile.Tile[T], a *weightedArgs) {
		for k := range t.Lanes {
			s, sum := t.SlotOf(k), settle(t, k)
			t.Notes[k] = [4]float64{sum.sum.Hi, sum.sum.Lo, sum.max, math.NaN()}
			if sum.awkward {
				t.Notes[k][3] = float64(sum.exponent)
			}
			t.Inv.Set(s, wide.Float{Hi: 1}.Div(sum.sum.Mul(t.Peak.At(s))))
		}
		t.LoadLanes(&t.Gain, a.g)
	}), tile.Step[T, weightedArgs]{
		Sweep: func(t *tile.Tile[T], a *weightedArgs) {
			weights, dx, dw := t.LoadBroadcast(&t.Support), t.Buffer(), t.SoftmaxWithGain(absent)
			t.Multiply(dx, weights, dw)
			for k, note := range t.Notes[:t.Lanes] {
				s := weightedSum{sum: wide.Float{Hi: note[0], Lo: note[1]}, max: note[2]}
				if s.awkward = !math.IsNaN(note[3]); s.awkward {
					s.exponent = int(note[3])
				}
				if s.awkward || a.second.Present() {
					mendGradients(t, k, &s, dx, dw, weights)
				}
			}
			if a.dst.Present() {
				t.Store(a.dst, dx)
			}
			if a.second.Present() {
				t.Store(a.second, dw)
			}
		},
	})
}

// mendGradients redoes what the passes could not: an awkward lane, and the
// gradient in a zero weight, whose element may lie far above the maximum.
func mendGradients[T Float](t *tile.Tile[T], k int, s *weightedSum, dx, dw, weights pass.View[T]) {
	slot := t.SlotOf(k)
	gain := float64(t.Gain[slot]) / s.sum.Float64()
	empty := math.IsInf(s.max, -1) && s.sum.Hi == 0
	for j := range t.N {
		if !s.awkward && *t.Element(weights, slot, j) != 0 {
			continue
		}
		inX, inWeight := t.Element(dx, slot, j), t.Element(dw, slot, j)
		x, weight := weightedAt(t, t.Lane+k, t.First+j)
		if *inX, *inWeight = 0, 0; empty || math.IsInf(x, -1) {
			continue
		}
		*inWeight = T(pass.TimesUnlessZero(gain, s.share(x, 1).Hi))
		if weight != 0 {
			*inX = T(gain * s.share(x, weight).Hi)
		}
	}
}
