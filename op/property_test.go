package op_test

import (
	"flag"
	"math"
	"os"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
	"pgregory.net/rapid"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
	"github.com/maxshift-go/maxshift/op"
)

// TestMain seeds the properties. The command line, parsed later, can choose otherwise.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// A scene is a drawn tensor, the way it lies in memory, and a choice of axes and options.
type scene struct {
	Shape, Axes []int
	X           floats
	Storage     []int // the order of the axes in memory
	Margin      int   // unused elements at the end of each stored row
	MaskShape   []int
	Mask        []bool // nil for none
	Temperature float64
	Machine     autodiff.Machine
}

// Ordinary values are multiples of 1/8, so shifting them is exact.
var (
	ordinary = rapid.Map(rapid.IntRange(-160, 160), func(n int) float64 { return float64(n) / 8 })
	anything = rapid.OneOf(ordinary, ordinary, ordinary, rapid.Just(-inf), rapid.SampledFrom(floats{-inf, -inf, 900, inf, nan}))
)

func count(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

func exactly[E any](t *rapid.T, of *rapid.Generator[E], n int, label string) []E {
	return rapid.SliceOfN(of, n, n).Draw(t, label)
}

func drawScene(t *rapid.T, values *rapid.Generator[float64]) scene {
	s := scene{Shape: rapid.SliceOfN(rapid.IntRange(1, 4), 1, 4).Draw(t, "shape")}
	rank := len(s.Shape)
	s.X = exactly(t, values, tensor.ProdInts(s.Shape), "x")
	s.Axes = rapid.Permutation(count(rank)).Draw(t, "axes")[:rapid.IntRange(1, rank).Draw(t, "chosen")]
	for i := range s.Axes {
		s.Axes[i] -= rank * rapid.IntRange(0, 1).Draw(t, "negative")
	}
	s.Storage = rapid.Permutation(count(rank)).Draw(t, "storage")
	s.Margin = rapid.IntRange(0, 1).Draw(t, "margin")
	if rapid.Bool().Draw(t, "masked") {
		s.MaskShape = slices.Clone(s.Shape[rapid.IntRange(0, rank).Draw(t, "dropped"):])
		for axis := range s.MaskShape {
			s.MaskShape[axis] = rapid.SampledFrom([]int{s.MaskShape[axis], 1}).Draw(t, "length")
		}
		s.Mask = exactly(t, rapid.SampledFrom([]bool{true, true, false}), tensor.ProdInts(s.MaskShape), "mask")
	}
	s.Temperature = rapid.SampledFrom(floats{1, 0.5, 4}).Draw(t, "temperature")
	s.Machine = rapid.SampledFrom([]autodiff.Machine{autodiff.Tape, autodiff.Lisp}).Draw(t, "machine")
	return s
}

func (s scene) index(i int) []int {
	index := make([]int, len(s.Shape))
	for axis, length := range slices.Backward(s.Shape) {
		index[axis], i = i%length, i/length
	}
	return index
}

// at returns where element i of the scene is in an array of a shape that broadcasts to it.
func (s scene) at(shape []int, i int) (at int) {
	for axis, index := range s.index(i)[len(s.Shape)-len(shape):] {
		at = at*shape[axis] + index%shape[axis]
	}
	return at
}

// lanes lists the elements of each lane, in the order of a reduced result.
func (s scene) lanes() (lanes [][]int) {
	for i := range s.X {
		lane := 0
		for axis, index := range s.index(i) {
			if !slices.Contains(s.Axes, axis) && !slices.Contains(s.Axes, axis-len(s.Shape)) {
				lane = lane*s.Shape[axis] + index
			}
		}
		if lane == len(lanes) {
			lanes = append(lanes, nil)
		}
		lanes[lane] = append(lanes[lane], i)
	}
	return lanes
}

// seen returns a lane as the formulas should see it.
func (s scene) seen(lane []int) (values floats) {
	for _, i := range lane {
		if s.Mask == nil || s.Mask[s.at(s.MaskShape, i)] {
			values = append(values, s.X[i]/s.Temperature)
		} else {
			values = append(values, -inf)
		}
	}
	return values
}

// value stores X transposed, and as a view with NaN in its margins.
func (s scene) value(t *rapid.T) gorgonia.Value {
	if slices.Contains(s.Shape, 1) { // package tensor drops such axes from views
		return graphtest.Tensor(s.X, s.Shape...)
	}
	rank := len(s.Shape)
	stored, back, cuts := make([]int, rank), make([]int, rank), make([]tensor.Slice, rank)
	for i, axis := range s.Storage {
		stored[i], back[axis] = s.Shape[axis], i
	}
	cuts[rank-1] = gorgonia.S(s.Margin, s.Margin+stored[rank-1])
	stored[rank-1] += s.Margin
	view, err := graphtest.Tensor(slices.Repeat(floats{nan}, tensor.ProdInts(stored)), stored...).(*tensor.Dense).Slice(cuts...)
	if err == nil {
		err = view.T(back...)
	}
	for i := 0; i < len(s.X) && err == nil; i++ {
		err = view.SetAt(s.X[i], s.index(i)...)
	}
	if err != nil {
		t.Fatal(err)
	}
	return view
}

// run returns a function of the scene, and the gradient of its sum.
func (s scene) run(t *rapid.T, function string) (value, grad floats) {
	g := graphtest.New()
	x := g.Bind(s.value(t))
	var mask node
	if s.Mask != nil {
		mask = input(g, s.Mask, s.MaskShape...)
	}
	options := op.SoftmaxOptions{Mask: mask, Temperature: s.Temperature}
	y := must(map[string]unaryOp{
		"softmax": options.Softmax, "log-softmax": options.LogSoftmax, "log-sum-exp": maskedLogSumExp(mask),
	}[function](x, s.Axes...))
	value, grads := graphtest.Backward(t, s.Machine, y, x)
	return value, grads[0]
}

func pick(values floats, at []int) (picked floats) {
	for _, i := range at {
		picked = append(picked, values[i])
	}
	return picked
}

var functions = rapid.SampledFrom([]string{"softmax", "log-softmax"})

func TestEveryLaneMatchesTheOracle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawScene(t, anything)
		p, _ := s.run(t, "softmax")
		logP, _ := s.run(t, "log-softmax")
		for _, lane := range s.lanes() {
			graphtest.Within(t, "softmax", pick(p, lane), oracle.Softmax(s.seen(lane)), ulps(tensor.Float64), 4*0x1p-1074)
			graphtest.Within(t, "log-softmax", pick(logP, lane), oracle.LogSoftmax(s.seen(lane)), ulps(tensor.Float64), 4*0x1p-1074)
		}
		s.Temperature = 1
		lse, _ := s.run(t, "log-sum-exp")
		for i, lane := range s.lanes() {
			graphtest.Within(t, "log-sum-exp", lse[i:i+1], floats{oracle.LogSumExp(s.seen(lane))}, ulps(tensor.Float64), 4e-15)
		}
	})
}

func TestLanesAreIndependent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, function := drawScene(t, anything), functions.Draw(t, "function")
		value, grad := s.run(t, function)
		kept := rapid.SampledFrom(s.lanes()).Draw(t, "lane")
		for i := range s.X {
			if !slices.Contains(kept, i) {
				s.X[i] = anything.Draw(t, "other")
			}
		}
		newValue, newGrad := s.run(t, function)
		graphtest.Near(t, "value", pick(newValue, kept), pick(value, kept), 0)
		graphtest.Near(t, "gradient", pick(newGrad, kept), pick(grad, kept), 0)
	})
}

func TestSoftmaxSumsToOneAndIsTheGradientOfLogSumExp(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawScene(t, anything)
		s.Temperature = 1
		p, _ := s.run(t, "softmax")
		_, grad := s.run(t, "log-sum-exp")
		for _, lane := range s.lanes() {
			sum, want := 0.0, 1.0
			for _, i := range lane {
				sum += p[i]
			}
			if largest := slices.Max(s.seen(lane)); math.IsNaN(largest) {
				want = nan
			} else {
				graphtest.Within(t, "gradient", pick(grad, lane), pick(p, lane), 2*ulps(tensor.Float64), 8*0x1p-1074)
				if largest == -inf {
					want = 0
				}
			}
			graphtest.Near(t, "sum", floats{sum}, floats{want}, 1e-14)
		}
	})
}

func TestShiftsAndPermutationsCommute(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, function := drawScene(t, anything), functions.Draw(t, "function")
		s.Mask, s.MaskShape = nil, nil
		moved, source := s, count(len(s.X))
		var shifts floats
		moved.X = make(floats, len(s.X))
		for _, lane := range s.lanes() {
			shift := 64 * ordinary.Draw(t, "shift")
			for j, from := range rapid.Permutation(lane).Draw(t, "order") {
				moved.X[lane[j]], source[lane[j]] = s.X[from]+shift, from
			}
			shifts = append(shifts, shift)
		}
		before, _ := s.run(t, function)
		after, _ := moved.run(t, function)
		graphtest.Within(t, function, after, pick(before, source), 2*ulps(tensor.Float64), 8*0x1p-1074)
		before, _ = s.run(t, "log-sum-exp")
		after, _ = moved.run(t, "log-sum-exp")
		for i, shift := range shifts {
			graphtest.Within(t, "log-sum-exp", after[i:i+1], floats{before[i] + shift}, 0, 2e-12)
		}
	})
}

func TestGradientsOfDrawnGraphs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawScene(t, rapid.Map(ordinary, func(v float64) float64 { return v / 8 }))
		g := graphtest.New()
		x, weights := g.Bind(s.value(t)), input(g, slices.Repeat(floats{1.5}, tensor.ProdInts(s.MaskShape)), s.MaskShape...)
		options := op.SoftmaxOptions{Temperature: s.Temperature}
		if s.Mask != nil {
			options.Mask = input(g, s.Mask, s.MaskShape...)
		}
		wrt := gorgonia.Nodes{x}
		var y node
		switch rapid.IntRange(0, 4).Draw(t, "operator") {
		case 0:
			y = must(options.Softmax(x, s.Axes...))
		case 1:
			y = must(options.LogSoftmax(x, s.Axes...))
		case 2:
			y, wrt = must(op.LogSumExpOptions{Mask: options.Mask, Weights: weights, KeepDims: s.Margin == 1}.LogSumExp(x, s.Axes...)), append(wrt, weights)
		case 3:
			y = must(op.LogCumSumExpOptions{Reverse: s.Margin == 1}.LogCumSumExp(x, s.Axes[0]))
		case 4:
			reduction := rapid.SampledFrom([]op.Reduction{op.Mean, op.Sum, op.None}).Draw(t, "reduction")
			y = must(op.CrossEntropyOptions{Reduction: reduction, LabelSmoothing: 0.1}.CrossEntropy(x, must(options.Softmax(x)), s.Axes[0]))
		}
		if _, err := (autodiff.CheckOptions{Machine: s.Machine, SecondOrder: true, Samples: 4}).Check(y, wrt...); err != nil {
			t.Fatal(err)
		}
	})
}

// The reference is PyTorch's documented formula, term by term.
func TestCrossEntropyMatchesItsDefinition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawScene(t, ordinary)
		s.Axes, s.Mask, s.MaskShape = s.Axes[:1], nil, nil
		axis := (s.Axes[0] + len(s.Shape)) % len(s.Shape)
		classes, lanes := s.Shape[axis], s.lanes()
		o := op.CrossEntropyOptions{
			ClassWeights:   exactly(t, rapid.SampledFrom(floats{1, 0, 0.5, 3}), classes, "weights"),
			LabelSmoothing: rapid.SampledFrom(floats{0, 0.1, 1}).Draw(t, "smoothing"),
			Reduction:      rapid.SampledFrom([]op.Reduction{op.Mean, op.Sum, op.None}).Draw(t, "reduction"),
			Temperature:    s.Temperature,
			Exact:          rapid.Bool().Draw(t, "exact"),
		}
		g := graphtest.New()
		probabilities, counts := make(floats, len(s.X)), slices.Repeat(floats{1}, len(lanes))
		var labels []int
		var targets node
		if rapid.Bool().Draw(t, "soft") {
			probabilities = exactly(t, rapid.SampledFrom(floats{0, 0.25, 1}), len(s.X), "probabilities")
			targets = input(g, probabilities, s.Shape...)
		} else {
			o.Ignore = []int{-1, rapid.IntRange(0, 6).Draw(t, "ignored")}
			labels = exactly(t, rapid.IntRange(-1, classes-1), len(lanes), "labels")
			targets = input(g, labels, slices.Delete(slices.Clone(s.Shape), axis, axis+1)...)
		}
		want, total, divisor := make(floats, len(lanes)), 0.0, 0.0
		for i, lane := range lanes {
			if labels != nil {
				if slices.Contains(o.Ignore, labels[i]) {
					continue
				}
				probabilities[lane[labels[i]]], counts[i] = 1, o.ClassWeights[labels[i]]
			}
			for class, logP := range oracle.LogSoftmax(s.seen(lane)) {
				want[i] -= o.ClassWeights[class] * ((1-o.LabelSmoothing)*probabilities[lane[class]] + o.LabelSmoothing/float64(classes)) * logP
			}
			total, divisor = total+want[i], divisor+counts[i]
		}
		switch {
		case o.Reduction == op.Sum:
			want = floats{total}
		case o.Reduction == op.Mean && divisor == 0:
			want = floats{0}
		case o.Reduction == op.Mean:
			want = floats{total / divisor}
		}
		x := g.Bind(s.value(t))
		got, _ := graphtest.Backward(t, s.Machine, must(o.CrossEntropy(x, targets, s.Axes...)), x)
		graphtest.Near(t, "loss", got, want, 1e-13)
	})
}
