package exact

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// A trap builds lanes whose first result is ever nearer a midpoint. It finds
// the sum of exponentials that would put it there, and fills up to that greedily.
type trap struct {
	bits    oracle.Bits
	kind    array.Kind
	x       []float64
	missing *big.Float // from that sum
}

func newTrap(f function, kind array.Kind, bits oracle.Bits, x []float64) *trap {
	x, format := valuesOf(arrayOf(kind, x...)), oracleFormats[kind]
	r := bits.Rounded(x, 1, format)
	midpoint := bits.New([]float64{r.Softmax[0], r.LogSoftmax[0], r.LogSumExp}[f])
	offset := math.Ldexp(1.5, format.Spacing(midpoint))
	if f != logSumExp {
		offset = -offset
	}
	midpoint.Add(midpoint, bits.New(offset))

	first := bits.New(x[0])
	var sum *big.Float
	switch f {
	case softmaxFunction:
		sum = bits.New(0).Quo(bits.Exp(first), midpoint)
	case logSoftmax:
		sum = bits.Exp(first.Sub(first, midpoint))
	case logSumExp:
		sum = bits.Exp(midpoint)
	}
	for _, v := range x {
		sum.Sub(sum, bits.Exp(bits.New(v)))
	}
	return &trap{bits, kind, x, sum}
}

// deepen adds an element. It returns the lane, which falls short of the sum,
// and the same with its last element one step larger, which overshoots.
func (p *trap) deepen() (short, over []float64) {
	log, _ := oracle.Log(oracle.Big(0).Set(p.missing)).Float64()
	step := math.Ldexp(1, oracleFormats[p.kind].Spacing(big.NewFloat(log)))
	v := math.Ceil(log/step) * step
	for ; p.bits.Exp(p.bits.New(v)).Cmp(p.missing) > 0; v -= step {
		over = append(slices.Clone(p.x), v)
	}
	p.x = append(p.x, v)
	p.missing.Sub(p.missing, p.bits.Exp(p.bits.New(v)))
	if over == nil {
		over = append(slices.Clone(p.x[:len(p.x)-1]), v+step)
	}
	return slices.Clone(p.x), over
}

// These pass through every distance at which a level gives up, from both sides.
func TestEverNearerAMidpoint(t *testing.T) {
	rounds := 12
	if testing.Short() {
		rounds = 1
	} else if exhaustive() {
		rounds = 300
	}
	random := rand.New(rand.NewPCG(10, 10))
	for range rounds {
		for _, kind := range kinds {
			for f := range forwards {
				p := newTrap(function(f), kind, 320, logits(random, 3, 3, 2, 4))
				for depth := 0; p.missing.MantExp(nil) > -110 && depth < 16; depth++ {
					short, over := p.deepen()
					verify(t, laneOf(kind, short...), 320)
					verify(t, laneOf(kind, over...), 320)
				}
			}
		}
	}
}

// The doubtful element is in the last block, and the sum that decides it in the others.
func TestMidpointInALongLane(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 11))
	for _, kind := range kinds[:2] {
		for f := range forwards {
			if testing.Short() && (f > 0 || kind != array.Float32) {
				return
			}
			p := newTrap(function(f), kind, 320, logits(random, 3, 3, 2, 4))
			for p.missing.MantExp(nil) > -100 {
				short, over := p.deepen()
				if testing.Short() && p.missing.MantExp(nil) > -100 {
					continue
				}
				x := slices.Repeat([]float64{-inf}, tile.MaxElements+100)
				for j, v := range [][]float64{short, over}[random.IntN(2)] {
					x[len(x)-1-j*5000] = v
				}
				verify(t, laneOf(kind, x...), 320)
			}
		}
	}
}

// A result can be held nearer a midpoint than any precision, at some 40 bits an element.
func TestWorstCaseEnds(t *testing.T) {
	if testing.Short() {
		t.Skip("long")
	}
	const bits = maxBits + 500
	p := newTrap(softmaxFunction, array.Float64, bits, []float64{0.25, 0.5, 1})
	for p.missing.MantExp(nil) > 150-maxBits {
		p.deepen()
	}
	short, over := p.deepen()
	results := func(x []float64) (float64, uint) {
		lane, dst := newPreciseLane(x, 1, array.Float64), make([]float64, len(x))
		if Softmax(array.Floats(dst), array.Lane(x)); dst[0] != lane.result(softmaxFunction, x[0]) {
			t.Errorf("the public result %x is not the precise one", dst[0])
		}
		return dst[0], lane.bits
	}
	above, used := results(short)
	below, _ := results(over)
	if want := oracle.Bits(bits).Rounded(short, 1, oracle.Float64).Softmax[0]; above != want || below != math.Nextafter(want, 0) || used != maxBits {
		t.Errorf("got %x and %x at %d bits, want %x and the float below at %d", above, below, used, want, maxBits)
	}

	for p.missing.MantExp(nil) > -100-maxBits {
		short, over = p.deepen()
	}
	even := []float64{above, below}[math.Float64bits(above)&1]
	for _, x := range [][]float64{short, over} {
		if got, _ := results(x); got != even {
			t.Errorf("beyond the last precision, got %x, want the even neighbour %x", got, even)
		}
	}
	t.Logf("%d elements reach the last precision", len(short))
}

// hardest are the float32 x for which a function of (x, 0) is nearest a
// midpoint, as TestSearchForHardCases finds them.
var hardest = []float64{
	0x1.437902p-05, -0x1.437902p-05, 0x1.2082ep-03, -0x1.2082ep-03, 0x1.47f11p+02, -0x1.47f11p+02,
}

func TestHardestPairs(t *testing.T) {
	for _, x := range hardest {
		verify(t, laneOf(array.Float32, x, 0), 160)
	}
}
