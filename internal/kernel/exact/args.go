package exact

import (
	"math"
	"math/bits"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// The generator's kernels/exact/fine.go repeats these.
const (
	fineScale = 0x1p256 // scales the fine exponentials and probabilities, so that none is subnormal
	fineSpan  = 800     // a fine exponential is at least exp(−fineSpan) of the largest
	ln2Hi     = 0x1.62e42fefa39efp-1
)

const (
	finePeak  = fineScale * 2432902008176640000 // the fine exponential of a lane's maximum; the integer is 20!
	roughSpan = 208                             // as fineSpan
	maxWidth  = 8                               // of a vector of float64
)

// The bounds on relative errors, from README.md.
const (
	roughExpError  = 0x1p-53 * 2
	roughStepError = 0x1p-53 * 3  // of adding eight exponentials in plain float64
	roughError     = 0x1p-53 * 12 // of a result
	fineError      = 0x1p-90      // of a result, apart from its sum's
	fineStepError  = 0x1p-104     // of each addition to a sum
)

// A view is a tile as panels of vectors. Vector j of panel p starts at
// data[p·across + j·along]. Each element of a panel's vectors belongs to one lane.
type view[T array.Float] struct {
	data          []T
	across, along int
}

func (v *view[T]) at(panel, j int) *T { return &v.data[panel*v.across+j*v.along] }

// operands are what the kernels of a level read and write.
type operands[T array.Float] struct{ x, dst view[T] }

// A perPanel has a vector for each panel. One more keeps them out of each other's sets in the cache.
type perPanel [(tile.MaxRows + 1) * maxWidth]float64

// A constant is a number, repeated to fill a vector.
type constant [maxWidth]float64

func (s *constant) set(v float64) { *s = constant{v, v, v, v, v, v, v, v} }

// args are the arguments of every microkernel. A name in Lo is the rounding
// error of its namesake. The exponential of an element x is peak·exp((x − top)/temperature).
type args struct {
	max        perPanel // the largest element
	top        perPanel // max, or zero for −Inf
	floor      perPanel // rough: what stands in for any smaller element
	rounder    perPanel // rough: rounds an exponent and shifts it; NaN if top is too far from zero
	peak       perPanel // the exponential of top
	sum, sumLo perPanel // of the exponentials, other than ties
	ties       perPanel // the elements that equal max and are left out of sum
	inv, invLo perPanel // scale over sum
	log, logLo perPanel // of the sum of all exponentials over peak
	logError   perPanel // bounds the error of log
	zero       perPanel // −0 if sum is positive, for a log-softmax that underflows
	lse        perPanel // the log-sum-exp, rounded, or NaN if in doubt

	roughMax [2 * len(perPanel{})]float32
	spilled  [16]constant //nolint:unused // in assembly, what the registers cannot hold

	// See setTemperature, setFormat and setBounds.
	beta, betaLo, differenceError constant
	perLn2, perLn2Lo, span        constant
	normal, grid, finest          constant
	scale, tolerance, slack       constant
	poly                          [len(roughPoly)]constant

	rough operands[float32]
	fine  operands[float64]
	exps  []float64 // panel after panel; a fine vector is followed by its errors

	panels, n int
	doubt     int // nonzero if a result of the last kernel to round is in doubt
}

// nan has no bits in its payload, which the rough exponential would shift into
// a number's exponent. It is also the one NaN that the package stores.
var nan = math.Float64frombits(0x7ff8 << 48)

var negInf = math.Inf(-1)

func (a *args) setTemperature(temperature float64) {
	beta := dd.Float{Hi: 1}.Div(dd.Float{Hi: temperature})
	perLn2 := beta.Mul(dd.Float{Hi: math.Log2E, Lo: math.Log2E - 0x1.71547652b82fep0}).Normalized()
	if temperature < 0x1p-300 || temperature > 0x1p300 {
		// Products could overflow or underflow, so everything is in doubt.
		beta, perLn2 = dd.Float{Hi: nan, Lo: nan}, dd.Float{Hi: nan, Lo: nan}
	}
	a.beta.set(beta.Hi)
	a.betaLo.set(beta.Lo)
	a.perLn2.set(perLn2.Hi)
	a.perLn2Lo.set(perLn2.Lo)
	a.span.set(roughSpan * temperature)

	a.differenceError.set(0x1p-100)
	if bits.TrailingZeros64(math.Float64bits(temperature)) >= 52 {
		a.differenceError.set(0) // division by a power of two is exact
	}
}

// A format is the numbers of an array.Kind.
type format struct {
	precision int
	normal    float64 // the least that is
}

var formats = [...]format{
	array.Float32:  {24, 0x1p-126},
	array.Float64:  {53, 0x1p-1022},
	array.Float16:  {11, 0x1p-14},
	array.BFloat16: {8, 0x1p-126},
}

// setFormat has the kernels round to kind. Adding grid times its binade to a
// float64 rounds it so, as does adding finest to one below normal.
func (a *args) setFormat(kind array.Kind) {
	format := formats[kind]
	grid := float64(uint64(1) << (53 - format.precision))
	a.normal.set(format.normal)
	a.finest.set(format.normal * grid)
	if kind == array.Float64 {
		grid = 0
	}
	a.grid.set(grid)
}

// setBounds gives the factor in the probabilities, and the relative error of
// the results before they are rounded.
func (a *args) setBounds(scale, tolerance float64) {
	a.scale.set(scale)
	a.tolerance.set(tolerance)
	a.slack.set(0)
}
