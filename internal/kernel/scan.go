package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/wide"
)

// LogCumSumExp stores at each position the log-sum-exp of its lane up to there,
// or from there on if reverse is set. It takes no mask and no temperature.
func LogCumSumExp(dst Array, in Input, reverse bool) {
	scanLanes(dst, Array{}, in, reverse, (*scanner).forward)
}

// LogCumSumExpTangent stores the Jacobian of LogCumSumExp times v.
func LogCumSumExpTangent(dst, v Array, in Input, reverse bool) {
	scanLanes(dst, v, in, reverse, (*scanner).tangent)
}

// LogCumSumExpBackward stores the gradient in the input, given g in the result.
func LogCumSumExpBackward(dst, g Array, in Input, reverse bool) {
	scanLanes(dst, g, in, reverse, (*scanner).backward)
}

// A prefix is the start of a lane: its maximum, and its other terms' sum.
type prefix struct {
	max  float64
	rest wide.Float
}

// A scanner takes one lane in chunks, in float64 whatever its Kind. Each
// position is shifted by the maximum so far. That maximum and the running sum
// are serial; the exponentials and logarithms are vector passes, for which a
// chunk is first one row and then a lane for each position.
type scanner struct {
	*worker[float64]
	dst, x, g      Array
	n, start, step int

	peak  wide.Float // the term of a maximum
	state prefix
	marks []prefix // state before each chunk

	// For each position of the chunk.
	gap, gapLo, terms slot[float64]
	decay             slot[float64] // exp(previous maximum − maximum)
}

func scanLanes(dst, g Array, in Input, reverse bool, each func(*scanner)) {
	w := doubles.Active().hire()
	defer w.retire()
	if w.scanner == nil {
		w.scanner = &scanner{worker: w}
	}
	s, f := w.scanner, &w.f
	s.dst, s.x, s.g, s.n = dst, in.X, g, in.N

	w.setTemperature(1)
	f.lanes = min(in.N, maxLanes)
	clear(f.max[:])
	w.engine.chooseShift(f)
	w.engine.takeLog(f)
	s.peak = join(&f.peak, &f.peakLo, 0)

	for lane := range in.Lanes() {
		s.start, s.step = in.Index(lane, 0), in.Inner
		if reverse {
			s.start, s.step = in.Index(lane, in.N-1), -in.Inner
		}
		s.state = prefix{max: math.Inf(-1)}
		each(s)
	}
	s.dst, s.x, s.g = Array{}, Array{}, Array{}
}

func (s *scanner) at(j int) int { return s.start + j*s.step }

// advance scans the chunk that starts at first, and returns its length. It sets
// terms, decay, and the frame's max and sum.
func (s *scanner) advance(first int) int {
	f, n := &s.f, min(maxLanes, s.n-first)
	largest := s.state.max
	for j := range n {
		x := s.x.At(s.at(first + j))
		if x > largest || x != x {
			largest = x
		}
		gap := wide.Gap(x, largest)
		if math.IsInf(gap.Hi, -1) || math.IsInf(x, -1) && largest == x {
			gap = wide.Float{Hi: math.Inf(-1)}
		}
		f.max[j], s.gap[j], s.gapLo[j] = largest, gap.Hi, gap.Lo
	}

	gaps := view[float64]{data: s.gap[:]}
	f.lanes, f.n, f.next, f.ahead = 1, n, gaps, gaps
	s.apply(s.engine.rows.storeTerms, view[float64]{data: s.terms[:]}, gaps)

	state := s.state
	for j := range n {
		s.terms[j] += s.terms[j] * s.gapLo[j]
		if s.decay[j] = 1; f.max[j] == state.max {
			state.rest = state.rest.Plus(s.terms[j])
		} else {
			decay := wide.Exp(wide.Gap(state.max, f.max[j]), scaleBias)
			state = prefix{f.max[j], state.rest.Add(s.peak).Scale(1.0 / lift).Mul(decay)}
			s.decay[j] = decay.Hi / lift
		}
		f.sum[j], f.sumLo[j] = state.rest.Hi, state.rest.Lo
	}
	s.state, f.lanes = state, n
	return n
}

// total returns the sum of all terms up to position j of the chunk.
func (s *scanner) total(j int) float64 { return s.peak.Hi + (s.f.sum[j] + s.f.sumLo[j]) }

func (s *scanner) forward() {
	for first := 0; first < s.n; first += maxLanes {
		n := s.advance(first)
		s.engine.takeLog(&s.f)
		for j, lse := range s.f.lse[:n] {
			s.dst.Set(s.at(first+j), lse)
		}
	}
}

// decayed returns sum·decay + v.
func decayed(sum wide.Float, decay, v float64) wide.Float {
	switch decay {
	case 0:
		return wide.Float{Hi: v}
	case 1:
		return sum.Plus(v)
	}
	return sum.Mul(wide.Float{Hi: decay}).Plus(v)
}

func (s *scanner) tangent() {
	var sum wide.Float
	for first := 0; first < s.n; first += maxLanes {
		for j := range s.advance(first) {
			i := s.at(first + j)
			sum = decayed(sum, s.decay[j], timesUnlessZero(s.terms[j]/s.peak.Hi, s.g.At(i)))
			s.dst.Set(i, sum.Float64()*(s.peak.Hi/s.total(j)))
		}
	}
}

// backward needs the chunks last to first, so it marks where each starts and
// scans it again.
func (s *scanner) backward() {
	s.marks = append(s.marks[:0], s.state)
	for first := 0; first+maxLanes < s.n; first += maxLanes {
		s.advance(first)
		s.marks = append(s.marks, s.state)
	}
	sum, decay := wide.Float{}, 1.0
	for chunk := ceilDiv(s.n, maxLanes) - 1; chunk >= 0; chunk-- {
		s.state = s.marks[chunk]
		for j := s.advance(chunk*maxLanes) - 1; j >= 0; j-- {
			i := s.at(chunk*maxLanes + j)
			sum, decay = decayed(sum, decay, s.g.At(i)*(s.peak.Hi/s.total(j))), s.decay[j]
			s.dst.Set(i, timesUnlessZero(s.terms[j]/s.peak.Hi, sum.Float64()))
		}
	}
}
