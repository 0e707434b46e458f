package op_test

import (
	"math/rand/v2"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

func filled[E comparable](g graphtest.Graph, element func(i int) E, shape ...int) node {
	values := make([]E, tensor.ProdInts(shape))
	for i := range values {
		values[i] = element(i)
	}
	return input(g, values, shape...)
}

func logits() func(int) float32 {
	random := rand.New(rand.NewPCG(1, 2))
	return func(int) float32 { return float32(5 * random.NormFloat64()) }
}

// timeRuns times a TapeMachine over x's graph, after its first run.
func timeRuns(b *testing.B, x node) {
	m := gorgonia.NewTapeMachine(x.Graph())
	defer m.Close()
	rerun(b, m)
	b.ReportAllocs()
	for b.Loop() {
		rerun(b, m)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(x.DataSize()), "ns/element")
}

// The targets: a mask costs at most 1.3 times "unmasked", and -Inf nothing.
func BenchmarkAttention(b *testing.B) {
	const batch, heads, tokens = 2, 8, 256
	for _, name := range []string{"unmasked", "causal", "padding", "half -Inf"} {
		b.Run(name, func(b *testing.B) {
			g, score := graphtest.New(), logits()
			options := op.SoftmaxOptions{Temperature: 8}
			switch name {
			case "causal":
				options.Mask = filled(g, func(i int) bool { return i%tokens <= i/tokens }, tokens, tokens)
			case "padding":
				options.Mask = filled(g, func(i int) bool { return i%tokens < tokens-37*(1+i/tokens) }, batch, 1, 1, tokens)
			case "half -Inf":
				finite, coin := score, rand.New(rand.NewPCG(3, 4))
				score = func(i int) float32 { return [2]float32{finite(i), float32(-inf)}[coin.IntN(2)] }
			}
			scores := filled(g, score, batch, heads, tokens, tokens)
			must(options.Softmax(scores))
			timeRuns(b, scores)
		})
	}
}

// Forward and backward. The target: "indices" is 15 times as fast as "gorgonia".
func BenchmarkLanguageModelLoss(b *testing.B) {
	const batch, vocabulary = 64, 50257
	label := func(row int) int { return row * 701 }
	oneHot := func(g graphtest.Graph) node {
		return filled(g, func(i int) float32 {
			if i%vocabulary == label(i/vocabulary) {
				return 1
			}
			return 0
		}, batch, vocabulary)
	}
	for _, c := range []struct {
		name string
		loss func(g graphtest.Graph, x node) (node, error)
	}{
		{"indices", func(g graphtest.Graph, x node) (node, error) { return op.CrossEntropy(x, filled(g, label, batch)) }},
		{"probabilities", func(g graphtest.Graph, x node) (node, error) { return op.CrossEntropy(x, oneHot(g)) }},
		{"gorgonia", func(g graphtest.Graph, x node) (node, error) {
			picked := must(gorgonia.HadamardProd(must(gorgonia.LogSoftMax(x)), oneHot(g)))
			return gorgonia.Neg(must(gorgonia.Mean(must(gorgonia.Sum(picked, 1)))))
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			g := graphtest.New()
			x := filled(g, logits(), batch, vocabulary)
			if _, err := gorgonia.Grad(must(c.loss(g, x)), x); err != nil {
				b.Fatal(err)
			}
			timeRuns(b, x)
		})
	}
}
