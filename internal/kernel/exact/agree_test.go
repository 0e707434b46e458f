package exact

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// The option Exact may change the last digits, but no special case.
func TestSpecialCasesAreTheFastPaths(t *testing.T) {
	random, l := rand.New(rand.NewPCG(17, 17)), shape(300, 3, 1)
	p := newProblem(random, array.Float64, l, 2)
	for i := range l.Size() {
		if k := random.IntN(16); k < 5 {
			p.in.X.Set(i, []float64{inf, math.NaN(), -inf, -inf, -inf}[k])
		}
		if random.IntN(2) == 0 {
			p.targets.Set(i, 0)
		}
	}
	p.weights[0] = 0
	array.Fill(array.Elements[float64](p.perLane), 1)
	for _, p.in.Mask = range []array.Broadcast{{}, randomMask(random, l)} {
		for _, smoothing := range []float64{0, 0.25} {
			all := p.results(t, smoothing)
			agree := func(name string, fast func(dst array.Array) error) {
				want := make([]float64, len(all[name]))
				if err := fast(array.Floats(want)); err != nil {
					t.Fatal(err)
				}
				for i, got := range all[name] {
					if !same(got, want[i]) && !(math.Abs(got-want[i]) < 1e-12) {
						lane := i * l.Lanes() / len(want)
						t.Errorf("%s of %v, mask %t, smoothing %g: result %d is %g, but %g on the fast path",
							name, valuesOf(p.in.X.Slice(lane*l.N, l.N)), p.in.Mask.Present(), smoothing, i, got, want[i])
						return
					}
				}
			}
			y := p.in
			y.X = array.Floats(all["softmax"])
			agree("softmax gradient", func(dst array.Array) error { softmax.SoftmaxBackward(dst, p.g, y); return nil })
			agree("log-softmax gradient", func(dst array.Array) error { softmax.LogSoftmaxBackward(dst, p.g, p.in); return nil })
			agree("log-sum-exp gradient", func(dst array.Array) error { softmax.LogSumExpBackward(dst, p.perLane, p.in); return nil })
			for name, loss := range p.losses(smoothing) {
				agree(name, func(dst array.Array) error { return softmax.CrossEntropy(dst, p.in, loss) })
				agree(name+" gradient", func(dst array.Array) error {
					return softmax.CrossEntropyAndGradient(newArray(array.Float64, l.Lanes()), dst, p.in, loss)
				})
			}
		}
	}
}
