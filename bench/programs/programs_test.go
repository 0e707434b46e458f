package programs

import (
	"bytes"
	"flag"
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/bench/internal/data"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

var seed = flag.Uint64("seed", 1, "seed of the programs' sizes, as for bench/run")

// forEach names the jobs as gpt/small, gpt/medium and so on.
func forEach(resize func(int) int, do func(name string, j job.Job)) {
	sizes := []string{"small", "medium", "large"}
	for i, j := range job.DrawPrograms(*seed, resize) {
		do(string(j.Function)+"/"+sizes[i%len(sizes)], j)
	}
}

// prepared returns j placed in an arena that holds its inputs, and a function that takes a step.
func prepared(tb testing.TB, j job.Job) (_ job.Job, _ job.Arena, step func(store bool)) {
	j, end := j.At(0)
	arena := make(job.Arena, end)
	data.Normal.Fill(j, arena)
	kernel, err := Prepare(j, arena)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = kernel.Close() })
	return j, arena, func(store bool) {
		err := kernel.Call()
		if err == nil && store {
			err = kernel.Store()
		}
		if err != nil {
			tb.Fatal(err)
		}
	}
}

func BenchmarkPrograms(b *testing.B) {
	forEach(func(n int) int { return n }, func(name string, j job.Job) {
		b.Run(name, func(b *testing.B) {
			_, _, step := prepared(b, j)
			step(false)
			b.ReportAllocs()
			for b.Loop() {
				step(false)
			}
			b.Log(j.Label)
		})
	})
}

func tiny(n int) int { return min(n, 8+n%11) }

// Gorgonia's arithmetic works in place, and the driver gives all libraries the same inputs.
func TestStepsRepeatAndLeaveTheInputs(t *testing.T) {
	forEach(tiny, func(name string, j job.Job) {
		j, arena, step := prepared(t, j)
		inputs := bytes.Clone(arena[:j.Out[0].Offset])
		step(true)
		first := bytes.Clone(arena)
		step(true)
		if !bytes.HasPrefix(arena, inputs) || !bytes.Equal(arena, first) {
			t.Errorf("%s: a step changes the inputs, or the next step's results", name)
		}
	})
}

// The slope along a parameter's gradient is that gradient's norm.
func TestGradientsMatchDifferences(t *testing.T) {
	forEach(tiny, func(name string, j job.Job) {
		j, arena, step := prepared(t, j)
		for _, out := range j.Out[1:] {
			step(true)
			x, gradient := job.Slice[float32](arena, j.Input(out.Name[1:])), slices.Clone(job.Slice[float32](arena, out))
			norm := 0.0
			for _, g := range gradient {
				norm = math.Hypot(norm, float64(g))
			}
			lossAfter := func(distance float64) float64 {
				for i, g := range gradient {
					x[i] += g * float32(distance/norm)
				}
				step(true)
				return float64(job.Slice[float32](arena, j.Out[0])[0])
			}
			const h = 0.01
			above, below := lossAfter(h), lossAfter(-2*h)
			if slope := (above - below) / (2 * h); !(math.Abs(slope-norm) <= 0.05*norm) {
				t.Errorf("%s: %s has the norm %g, but the slope along it is %g", name, out.Name, norm, slope)
			}
		}
	})
}
