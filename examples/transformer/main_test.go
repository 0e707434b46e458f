package main

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestTargetsAreTheListBackward(t *testing.T) {
	b := newBatch(rand.New(rand.NewPCG(1, 1)))
	tokens, targets := b.tokens[positions-length:], b.targets[positions-length:]
	answer := slices.Clone(tokens[:listLength])
	slices.Reverse(answer)
	if want := append(slices.Repeat([]int{ignored}, listLength), answer...); !slices.Equal(targets, want) {
		t.Errorf("the targets are %v, want %v", targets, want)
	}
	if want := append([]int{mark}, answer[:listLength-1]...); !slices.Equal(tokens[listLength:], want) {
		t.Errorf("after the list come %v, want %v", tokens[listLength:], want)
	}
}

func TestLearns(t *testing.T) {
	if testing.Short() {
		t.Skip("trains for seconds")
	}
	losses, err := train(io.Discard, fused{}, 200, 1)
	if err != nil {
		t.Fatal(err)
	}
	if first, last := losses[0], losses[len(losses)-1]; !(first > 4 && last < 0.2) {
		t.Errorf("the loss went from %v to %v", first, last)
	}
}

// Later losses depend on every gradient.
func TestUnfusedIsTheSameModel(t *testing.T) {
	var losses [2][]float32
	for i, l := range []layers{fused{}, unfused{}} {
		var err error
		if losses[i], err = train(io.Discard, l, 8, 2); err != nil {
			t.Fatal(err)
		}
	}
	if !slices.EqualFunc(losses[0], losses[1], func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 }) {
		t.Errorf("the losses are %v fused and %v unfused", losses[0], losses[1])
	}
}

func TestCompareReportsBoth(t *testing.T) {
	var out strings.Builder
	if err := run(&out, 1, 1, true); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); strings.Count(text, "median step") != 2 || !strings.Contains(text, "Unfused") {
		t.Errorf("got:\n%s", text)
	}
}

func BenchmarkStep(b *testing.B) {
	for name, l := range map[string]layers{"fused": fused{}, "unfused": unfused{}} {
		b.Run(name, func(b *testing.B) {
			r := rand.New(rand.NewPCG(1, 0))
			m, err := newModel(l, r)
			for err == nil && b.Loop() {
				_, err = m.step(newBatch(r))
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
