package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

var embeddedDigits = sync.OnceValues(digits.Embedded)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// firstDigits returns the first n training images.
func firstDigits(n int) digits.Set {
	set := must(embeddedDigits()).Train
	return digits.Set{Images: set.Images[:n*digits.Pixels], Labels: set.Labels[:n]}
}

// trainedBriefly returns a trainer after a few steps, by which no weight or
// running statistic has its initial value.
func trainedBriefly(t *testing.T) (*weights, *trainer) {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 2))
	w := newWeights(rng)
	tr := must(newTrainer(w, firstDigits(10*batchSize), 2))
	must(tr.epoch(rng, func() {}))
	return w, tr
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	w, tr := trainedBriefly(t)
	set := firstDigits(batchSize)
	rng := rand.New(rand.NewPCG(3, 4))
	ref := newReference(w)

	loss := must(tr.backpropagate(set))
	if want := ref.loss(set); !(math.Abs(loss-want) < 1e-4*want) {
		t.Errorf("the loss is %v, want %v", loss, want)
	}
	if len(tr.learnables) != len(ref.weights) {
		t.Fatalf("%d learnables, want %d", len(tr.learnables), len(ref.weights))
	}
	for i, node := range tr.learnables {
		gradient := widen(must(node.Grad()).(tensor.Tensor))
		direction := make([]float64, len(gradient))
		var slope, squares float64
		for j, g := range gradient {
			direction[j] = rng.NormFloat64()
			slope += g * direction[j]
			squares += g * g
		}
		origin := slices.Clone(ref.weights[i])
		lossAt := func(h float64) float64 {
			for j := range origin {
				ref.weights[i][j] = origin[j] + h*direction[j]
			}
			defer copy(ref.weights[i], origin)
			return ref.loss(set)
		}
		const h = 1e-7
		// The slope's typical size is the gradient's norm. Float32 can land on the other side of a ReLU's kink.
		if want := (lossAt(h) - lossAt(-h)) / (2 * h); !(math.Abs(slope-want) < 0.01*math.Sqrt(squares)) {
			t.Errorf("%s: the slope in a random direction is %v, want %v", node.Name(), slope, want)
		}
	}
}

func TestNaNStopsTrainingAndNamesTheStep(t *testing.T) {
	nan := float32(math.NaN())
	for name, damage := range map[string]func(*weights){
		"a weight of block 1 is NaN": func(w *weights) { w.blocks[0].filters.Float32s()[0] = nan },
		"a weight of block 2 is 3.4": func(w *weights) { w.blocks[1].scale.Float32s()[0] = math.MaxFloat32 },
		"loss is NaN":                func(w *weights) { w.blocks[2].filters.Float32s()[0] = nan },
		"the loss is NaN":            func(w *weights) { w.bias.Float32s()[0] = nan },
		"the loss is +Inf":           func(w *weights) { copy(w.bias.Float32s(), slices.Repeat([]float32{float32(math.Inf(-1))}, 9)) },
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		w := newWeights(rng)
		tr := must(newTrainer(w, firstDigits(4*batchSize), 2))
		steps := 0
		_, err := tr.epoch(rng, func() {
			if steps++; steps == 2 {
				damage(w)
			}
		})
		if err == nil || !strings.Contains(err.Error(), "step 3 of 8") {
			t.Errorf("%s: got error %v, want one at step 3 of 8", name, err)
		} else if !strings.Contains(err.Error(), name) {
			t.Errorf("%s: error %q does not give the cause", name, err)
		}
	}
}

func TestLearnRateRisesThenFalls(t *testing.T) {
	for _, steps := range []int{1, 2, 1000} {
		for step := 1; step <= steps; step++ {
			if rate := learnRate(step, steps); !(0 < rate && rate <= peakLearnRate) {
				t.Errorf("step %d of %d has rate %v", step, steps, rate)
			}
		}
	}
	first, peak, last := learnRate(1, 1000), learnRate(warmUp*1000, 1000), learnRate(1000, 1000)
	if first > peakLearnRate/100 || peak < 0.99*peakLearnRate || last > peakLearnRate/100 {
		t.Errorf("the rate goes from %v through %v to %v", first, peak, last)
	}
}
