// Package softmax has the microkernels of softmax, log-sum-exp, the losses and
// their gradients.
package softmax

import (
	"fmt"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// Vec is a few vectors.
type Vec = simd.Vec

// Family is the microkernels.
var Family = &simd.Family{Package: "softmax", Args: "args", Table: "kernels", Kernels: kernels, Facts: func(t *simd.Target) []simd.Fact {
	return []simd.Fact{{Field: "width", Value: fmt.Sprint(t.Width())}, {Field: "poly", Value: simd.Literal(vmath.TableExpPolynomial(t))}}
}}

func kernels(t *simd.Target) (all []simd.Kernel) {
	add := func(field string, write func(*simd.Program)) {
		all = append(all, simd.Kernel{Field: field, Write: write})
	}
	inRows := func(name string, inFlight int, body func(*loop.Tile)) {
		add("rows."+name, func(p *simd.Program) { loop.Rows(p, inFlight, body) })
	}
	inColumns := func(name string, inFlight int, body func(*loop.Tile)) {
		add("columns."+name, func(p *simd.Program) { loop.Columns(p, inFlight, body) })
	}

	// Four vectors in flight match the four pipes of Apple's cores and of Graviton 3.
	// The exponential is a chain of some seventy cycles, so with registers for fewer it is pipelined.
	usual, withExp := loop.MaxStep, loop.MaxStep
	if t.FewRegisters() {
		usual, withExp = 2, loop.Pipelined
	}
	both := func(name string, body func(*loop.Tile)) {
		inRows(name, usual, body)
		inColumns(name, usual, body)
	}
	summing := func(name string, body func(*loop.Tile)) {
		inRows(name, loop.MaxStep, body)
		inColumns(name, usual, body)
	}
	comparing := func(name string, body func(*loop.Tile)) { // its masks would not fit in AVX-512's seven registers
		inRows(name, usual/2, body)
		inColumns(name, usual/2, body)
	}
	exponential := func(name string, body func(*loop.Tile)) {
		after := func(lookAhead func(*loop.Tile)) func(*loop.Tile) {
			return func(t *loop.Tile) {
				lookAhead(t)
				body(t)
			}
		}
		inRows(name, withExp, after(findNextMax))
		inColumns(name, withExp, after(findNextMax))
		inRows(name+"Masking", loop.MaxStep, after(maskNext))
	}

	both("findMax", findMax)
	add("chooseShift", chooseShift)
	both("subtractOffset", subtractOffset)
	exponential("sumExp", sumExp)
	exponential("storeExp", storeExp)

	add("invert", invert)
	both("normalize", normalize)
	add("scaleInverse", scaleInverse)
	both("normalizeScaled", normalizeScaled)

	for n := 2; n <= 5; n++ {
		add(fmt.Sprintf("softmaxOfFew[%d]", n), func(p *simd.Program) { softmaxOfFew(p, n) })
		if !t.FewRegisters() { // where separate steps are as fast
			add(fmt.Sprintf("logSoftmaxOfFew[%d]", n), func(p *simd.Program) { logSoftmaxOfFew(p, n) })
		}
	}

	add("logOfSum", logOfSum)
	both("subtractLog", subtractLog)
	both("dotLogSoftmax", dotLogSoftmax)

	add("findLargeSums", findLargeSums)
	summing("sumUpstream", sumUpstream)
	summing("sumProducts", sumProducts)
	summing("sumGuardedProducts", sumGuardedProducts)
	both("softmaxGradient", softmaxGradient)
	both("guardedSoftmaxGradient", guardedSoftmaxGradient)
	both("logSoftmaxGradient", logSoftmaxGradient)

	both("maskZeroWeights", maskZeroWeights)
	both("weightedSum", weightedSum)
	add("finishWeightedSum", finishWeightedSum)

	both("differences", differences)
	comparing("divergence", divergence)
	comparing("divergenceGradient", divergenceGradient)

	both("scale", scale)
	both("axpby", axpby)
	both("multiply", multiply)
	both("dot", dot)
	return all
}

// The fields of the microkernels' arguments. Type args in package softmax explains them.
const (
	dstView    = "dst"
	xView      = "x"
	yView      = "y"
	nextView   = "next.x"
	nextMask   = "next.mask"
	nextMasked = "next.masked"
	nextResult = "next.result"
	nextMax    = "nextMax"

	prefetchBytes = "next.prefetchBytes"

	constants = "exp." // the prefix of the exponential's

	maxValue   = "max.value"
	maxOffset  = "max.offset"
	maxTop     = "max.top"
	maxRounder = "max.rounder"
	maxFloor   = "max.floor"

	sumLargest = "sum.largest"
	sumRest    = "sum.rest"

	inverseValue = "inverse.value"
	inverseOne   = "inverse.one"

	logPeak  = "log.peak"
	logValue = "log.value"
	logLSE   = "log.lse"

	dominantG = "gradient.dominantG"
	otherP    = "gradient.otherP"
	otherG    = "gradient.otherG"
)

// checkLanes is loop.Lanes for a body that also passes a mask to check. It sets the
// field found if that mask is false for any lane.
func checkLanes(p *simd.Program, body func(s *loop.Step, check func(Vec))) {
	failed := p.Variable(p.Constant(0))
	loop.Lanes(p, func(s *loop.Step) {
		body(s, func(passed Vec) {
			s.Assign(failed, s.Or(failed, simd.Pairwise(s.Select(passed, s.Constant(0), s.Constant(1)), s.Or)))
		})
	})
	p.StoreAny(p.Field("found"), p.Nonzero(failed))
}

// constant returns one of the vectors that depend on the temperature.
func constant(p *simd.Program, name string) Vec { return p.Invariant(p.Field(constants + name)) }

// exponents are the powers of two that keep every intermediate result normal.
type exponents struct {
	peak    int // the largest exponential of a lane is near 2^peak
	span    int // and the smallest is 2^span times less
	inverse int // a probability is formed at 2^inverse times its size
}

func exponentsOf(p *simd.Program) exponents {
	return simd.ByFormat(p.Format, exponents{90, 184, 112}, exponents{184, 1114, 512})
}
