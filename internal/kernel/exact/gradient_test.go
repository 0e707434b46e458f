package exact

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// A problem is operands for every function, with an element of g and of targets
// for each of in.X, and one of perLane and classes for each lane.
type problem struct {
	in                  array.Input
	g, targets, perLane array.Array
	classes             []int
	weights             []float64
}

func newProblem(random *rand.Rand, kind array.Kind, l array.Layout, spread float64) problem {
	draw := func(n int, spread, offset float64) []float64 { return logits(random, n, n, spread, offset) }
	p := problem{
		in: array.Input{X: arrayOf(kind, draw(l.Size(), spread, 0)...), Layout: l},
		g:  arrayOf(kind, draw(l.Size(), 1, 0)...), targets: arrayOf(kind, draw(l.Size(), 0.125, 0.5)...),
		perLane: arrayOf(kind, draw(l.Lanes(), 1, 0)...), weights: draw(l.N, 0.25, 1),
	}
	for range l.Lanes() {
		p.classes = append(p.classes, random.IntN(l.N))
	}
	return p
}

// results returns every function of the problem, by name.
func (p problem) results(t *testing.T, smoothing float64) map[string][]float64 {
	t.Helper()
	all, kind := map[string][]float64{}, p.in.X.Kind()
	record := func(name string, n int, f func(dst array.Array) error) {
		dst := newArray(kind, n)
		if err := f(dst); err != nil {
			t.Fatal(err)
		}
		all[name] = valuesOf(dst)
	}
	full := func(name string, f func(dst array.Array)) {
		record(name, p.in.Size(), func(dst array.Array) error { f(dst); return nil })
	}
	plain := p.in
	plain.Temperature = 0
	full("softmax", func(dst array.Array) { Softmax(dst, p.in) })
	full("log-softmax", func(dst array.Array) { LogSoftmax(dst, p.in) })
	record("log-sum-exp", p.in.Lanes(), func(dst array.Array) error { LogSumExp(dst, plain); return nil })
	full("softmax gradient", func(dst array.Array) {
		y := p.in
		y.X = arrayOf(kind, all["softmax"]...)
		SoftmaxBackward(dst, p.g, y)
	})

	// The other gradients are made as package op makes them, from what the function has kept.
	kept, unused := p.in, newArray(kind, max(p.in.Size(), p.in.Lanes()))
	if kept.X = newArray(array.Float32, p.in.Size()); kind == array.Float64 {
		kept.X = newArray(kind, p.in.Size())
	}
	scaleKept := func(dst array.Array) { ScaleLanes(dst, p.perLane, array.Input{X: kept.X, Layout: kept.Layout}) }
	LogSoftmaxAndSoftmax(unused.Slice(0, p.in.Size()), kept.X, p.in)
	full("log-softmax gradient", func(dst array.Array) { LogSoftmaxBackwardFromSoftmax(dst, p.g, kept) })
	LogSumExpAndGradient(unused.Slice(0, p.in.Lanes()), kept.X, plain)
	full("log-sum-exp gradient", scaleKept)
	for name, loss := range p.losses(smoothing) {
		record(name, p.in.Lanes(), func(dst array.Array) error { return CrossEntropy(dst, plain, loss) })
		record(name+" mass", p.in.Lanes(), func(dst array.Array) error { return CrossEntropyMass(dst, plain, loss) })
		record(name+" gradient", p.in.Size(), func(dst array.Array) error {
			err := CrossEntropyAndGradient(unused, kept.X, plain, loss)
			scaleKept(dst)
			return err
		})
	}
	return all
}

func (p problem) losses(smoothing float64) map[string]softmax.Loss {
	return map[string]softmax.Loss{
		"index loss": {Classes: p.classes, ClassWeights: p.weights, Smoothing: smoothing, Reduction: softmax.None},
		"dense loss": {Probabilities: p.targets, ClassWeights: p.weights, Smoothing: smoothing, Reduction: softmax.None},
	}
}

// In float64, the plain formulas on the oracle's probabilities are within a few
// roundings of the sum of their terms' magnitudes.
func TestGradientsAndLossesFollowTheirFormulas(t *testing.T) {
	const smoothing, temperature = 0.125, 3
	random := rand.New(rand.NewPCG(6, 6))
	for kind, tolerance := range map[array.Kind]float64{array.Float64: 0x1p-49, array.Float32: 0x1p-21, array.BFloat16: 0x1p-6} {
		for _, l := range []array.Layout{shape(5, 9, 1), shape(2, 4, 3)} {
			p := newProblem(random, kind, l, 3)
			p.in.Mask, p.in.Temperature = randomMask(random, l), temperature
			for lane, class := range p.classes {
				array.Elements[bool](p.in.Mask.Array)[l.Index(lane, class)] = true
			}
			for i := range l.Size() {
				if p.in.Mask.At(i) == 0 {
					p.in.X.Set(i, math.NaN())
					p.g.Set(i, math.NaN())
					p.targets.Set(i, 0)
				}
			}
			all := p.results(t, smoothing)
			for lane := range l.Lanes() {
				var at []int
				var x []float64
				for j := range l.N {
					if i := l.Index(lane, j); p.in.Mask.At(i) != 0 {
						at, x = append(at, i), append(x, p.in.X.At(i))
					}
				}
				expect := func(name string, i int, terms ...float64) {
					var want, size float64
					for _, term := range terms {
						want, size = want+term, size+math.Abs(term)
					}
					if got := all[name][i]; !(math.Abs(got-want) <= tolerance*size) {
						t.Errorf("%s of kind %d %+v: result %d is %g, want %g", name, kind, l, i, got, want)
					}
				}
				over := func(f func(k, i int) float64) (terms []float64) {
					for k, i := range at {
						terms = append(terms, f(k, i))
					}
					return terms
				}
				warm, plain, upstream := oracle.NewLane(x, temperature), oracle.NewLane(x, 1), p.perLane.At(lane)
				for k, i := range at {
					y, g := warm.Softmax[k].Rounded, p.g.At(i)
					expect("softmax gradient", i, append(over(func(m, j int) float64 { return -y * warm.Softmax[m].Rounded * p.g.At(j) / temperature }), y*g/temperature)...)
					expect("log-softmax gradient", i, append(over(func(_, j int) float64 { return -y * p.g.At(j) / temperature }), g/temperature)...)
					expect("log-sum-exp gradient", i, upstream*plain.Softmax[k].Rounded)
				}
				for name, loss := range p.losses(smoothing) {
					share := func(_, i int) float64 {
						class, target := i/l.Inner%l.N, 0.0
						if loss.Probabilities.Present() {
							target = p.targets.At(i)
						} else if class == p.classes[lane] {
							target = 1
						}
						return p.weights[class] * (target*(1-smoothing) + smoothing/float64(len(at)))
					}
					expect(name+" mass", lane, over(share)...)
					expect(name, lane, over(func(k, i int) float64 { return -share(k, i) * plain.LogSoftmax[k].Rounded })...)
					for k, i := range at {
						expect(name+" gradient", i, append(over(func(m, j int) float64 { return upstream * plain.Softmax[k].Rounded * share(m, j) }), -upstream*share(k, i))...)
					}
				}
				for j := range l.N {
					for _, name := range []string{"softmax", "log-softmax", "log-sum-exp", "index loss", "dense loss"} {
						if i := l.Index(lane, j); !slices.Contains(at, i) {
							expect(name+" gradient", i)
						}
					}
				}
			}
		}
	}
}

func TestLossCases(t *testing.T) {
	const tiny = 4.248354255291589e-18
	nan := math.NaN()
	for name, c := range map[string]struct {
		x        []float64
		lanes    int
		loss     softmax.Loss
		want     float64
		gradient []float64
	}{
		"confident":         {[]float64{40, 0}, 1, softmax.Loss{Classes: []int{0}}, tiny, []float64{-tiny, tiny}},
		"mean":              {[]float64{1e8, 1e8, 0, 0}, 2, softmax.Loss{Classes: []int{1, 0}}, math.Ln2, []float64{0.25, -0.25, -0.25, 0.25}},
		"sum":               {[]float64{1, 1, 0, 0}, 2, softmax.Loss{Classes: []int{1, 0}, Reduction: softmax.Sum}, 2 * math.Ln2, []float64{0.5, -0.5, -0.5, 0.5}},
		"zero times -Inf":   {[]float64{-inf, 0, 0}, 1, softmax.Loss{Probabilities: arrayOf(array.Float64, 0, 1, 0)}, math.Ln2, []float64{0, -0.5, 0.5}},
		"impossible target": {[]float64{-inf, 0}, 1, softmax.Loss{Classes: []int{0}}, inf, []float64{-1, 1}},
		"empty lane":        {[]float64{-inf, -inf}, 1, softmax.Loss{Classes: []int{0}}, inf, []float64{0, 0}},
		"ignored NaN":       {[]float64{nan, 0, 0, 0}, 2, softmax.Loss{Classes: []int{-1, 0}, Ignore: []int{-1}, Smoothing: 0.5}, math.Ln2, []float64{0, 0, -0.25, 0.25}},
		"all ignored":       {[]float64{1, 2}, 1, softmax.Loss{Classes: []int{-1}, Ignore: []int{-1}}, 0, []float64{0, 0}},
	} {
		in := array.Input{X: array.Floats(c.x), Layout: shape(c.lanes, len(c.x)/c.lanes, 1)}
		got := []float64{0}
		if err := CrossEntropyAndGradient(array.Floats(got), in.X, in, c.loss); err != nil || got[0] != c.want || !slices.Equal(c.x, c.gradient) {
			t.Errorf("%s: got %v and %v, %v; want %v and %v", name, got[0], c.x, err, c.want, c.gradient)
		}
	}

	x := []float32{1, 2}
	if err := CrossEntropyAndGradient(array.Floats(x[1:]), array.Floats(x), array.Lane(x), softmax.Loss{Classes: []int{2}}); err == nil || x[0] != 1 {
		t.Errorf("a class out of range gave %v and left %v", err, x)
	}
}

func TestGradientsAtTheLeastTemperature(t *testing.T) {
	p := array.Input{X: arrayOf(array.Float64, 0.5, 0.5, 0), Layout: shape(1, 3, 1), Temperature: 0x1p-1074}
	g, got := arrayOf(array.Float64, 0x1p-60, 0x3p-60, 0), make([]float64, 3)
	if SoftmaxBackward(array.Floats(got), g, p); !slices.Equal(got, []float64{-0x1p1013, 0x1p1013, 0}) {
		t.Errorf("softmax's is %v", got)
	}
	if LogSoftmaxBackwardFromSoftmax(array.Floats(got), g, p); !slices.Equal(got, []float64{-0x1p1014, 0x1p1014, 0}) {
		t.Errorf("log-softmax's is %v", got)
	}
}

// embed puts the one lane of p, with padding after each element, among others.
func (p problem) embed(random *rand.Rand, l array.Layout, lane int) (q problem, at []int) {
	q = newProblem(random, p.in.X.Kind(), l, 5)
	step := l.N / p.in.N
	for j := range l.N {
		i := l.Index(lane, j)
		x, g, target := -inf, 0.0, 0.0
		if k := j / step; j%step == 0 && k < p.in.N {
			x, g, target, q.weights[j], at = p.in.X.At(k), p.g.At(k), p.targets.At(k), p.weights[k], append(at, i)
		}
		q.in.X.Set(i, x)
		q.g.Set(i, g)
		q.targets.Set(i, target)
	}
	q.perLane.Set(lane, p.perLane.At(0))
	q.classes[lane] = p.classes[0] * step
	return q, at
}

func TestLaneIsTheSameAnywhere(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	layouts := []array.Layout{shape(2, 7, 1), shape(20, 16, 1), shape(2, 100, 1), shape(2, 30, 5)}
	random := rand.New(rand.NewPCG(8, 8))
	for _, kind := range kinds {
		if kind == array.BFloat16 && !testing.Short() {
			layouts = append(layouts, shape(1, tile.MaxElements+1, 1), shape(3, 7, 900))
		}
		p := newProblem(random, kind, shape(1, 7, 1), 5)
		alone := p.results(t, 0)
		for _, l := range layouts {
			lane := random.IntN(l.Lanes())
			q, at := p.embed(random, l, lane)
			for active := range isa.Each {
				for name, all := range q.results(t, 0) {
					for k, want := range alone[name] {
						i := at[k]
						if len(alone[name]) == 1 {
							i = lane
						}
						if !same(all[i], want) {
							t.Errorf("%v: %s of kind %d in %+v: result %d is %x, but %x alone", active, name, kind, l, k, all[i], want)
						}
					}
				}
			}
		}
	}
}
