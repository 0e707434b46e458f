package programs

import (
	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/internal/tape"
	"github.com/maxshift-go/maxshift/op"
)

// tiedOutput is a language model of one linear layer, whose table both embeds the
// tokens and scores the predictions.
func tiedOutput(in tape.Inputs) *gorgonia.Node {
	embedded := must(gorgonia.ByIndices(in["table"], in["tokens"], 0))
	x := must(gorgonia.Mul(embedded, in["hidden"]))
	return must(op.CrossEntropyOptions{Transposed: true}.LinearCrossEntropy(x, in["table"], nil, in["targets"]))
}

// contrastive is CrossEntropy(a·bᵀ/temperature), where row i of a belongs with row i of b.
func contrastive(in tape.Inputs) *gorgonia.Node {
	pairs := in["a"].Shape()[0]
	options := op.CrossEntropyOptions{Transposed: true, Temperature: job.ContrastiveTemperature}
	return must(options.LinearCrossEntropy(in["a"], in["b"], nil, counting(in["a"].Graph(), pairs, pairs)))
}

// distillation is the divergence of the student from the teacher at a temperature,
// times the usual square of that.
func distillation(in tape.Inputs) *gorgonia.Node {
	const temperature = job.DistillationTemperature
	divergence := must(op.KLOptions{Temperature: temperature}.KL(in["student"], in["teacher"]))
	return must(gorgonia.Mul(divergence, scalar(temperature*temperature)))
}
