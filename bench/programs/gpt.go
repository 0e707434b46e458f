package programs

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/internal/tape"
	"github.com/maxshift-go/maxshift/op"
)

// gpt is a causal transformer that predicts the next token. It has learned
// positions, an RMS norm before each layer, ReLU and no biases.
func gpt(in tape.Inputs) *gorgonia.Node {
	g, rows := in["tokens"].Graph(), in["tokens"].Shape()[0]
	length, width := in["positions"].Shape()[0], in["positions"].Shape()[1]
	norm := rmsNorm(g, width)

	x := must(gorgonia.Add(
		must(gorgonia.ByIndices(in["embeddings"], in["tokens"], 0)),
		must(gorgonia.ByIndices(in["positions"], counting(g, rows, length), 0)),
	))
	for block := range job.GPTBlocks {
		weights := func(name string) *gorgonia.Node { return in[fmt.Sprint(name, block)] }
		project := func(x *gorgonia.Node, name string) *gorgonia.Node { return must(gorgonia.Mul(x, weights(name))) }

		// Three products are quicker than one wide one, whose parts Slice would copy.
		h := norm(x, weights("attentionGain"))
		sequences := func(name string) *gorgonia.Node { return reshape(project(h, name), rows/length, length, width) }
		attended := must(op.AttentionOptions{Heads: job.GPTHeads, Causal: true}.Attention(sequences("q"), sequences("k"), sequences("v")))
		x = must(gorgonia.Add(x, project(reshape(attended, rows, width), "mix")))

		h = must(gorgonia.Rectify(project(norm(x, weights("feedGain")), "up")))
		x = must(gorgonia.Add(x, project(h, "down")))
	}
	return must(op.LinearCrossEntropy(norm(x, in["outputGain"]), in["output"], nil, in["targets"]))
}

// rmsNorm returns a function that divides each row of x by its root mean square,
// and multiplies it by gain. Gorgonia's Mean and its broadcast along a row go one
// element at a time, so matrix products do the work of both.
func rmsNorm(g *gorgonia.ExprGraph, width int) func(x, gain *gorgonia.Node) *gorgonia.Node {
	shares := tensor.New(tensor.WithShape(width, 1), tensor.WithBacking(slices.Repeat([]float32{1 / float32(width)}, width)))
	averaging := gorgonia.NodeFromAny(g, shares, gorgonia.WithName("averaging"))
	epsilon := scalar(job.RMSEpsilon)
	return func(x, gain *gorgonia.Node) *gorgonia.Node {
		meanSquares := must(gorgonia.Mul(must(gorgonia.Square(x)), averaging))
		scales := must(gorgonia.Inverse(must(gorgonia.Sqrt(must(gorgonia.Add(meanSquares, epsilon))))))
		return must(gorgonia.HadamardProd(x, must(gorgonia.Mul(scales, gain))))
	}
}
