package programs

import (
	"fmt"
	"math"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/internal/tape"
	"github.com/maxshift-go/maxshift/op"
)

// crf is the forward algorithm: the mean log-partition function of a batch of
// linear chains. Each step's emissions are a node of their own, because the gradient
// of each Slice of one large node would have the size of the whole.
func crf(in tape.Inputs) *gorgonia.Node {
	emissions := func(step int) *gorgonia.Node { return in[fmt.Sprint("emissions", step)] }
	alpha := emissions(0)
	batch, tags := alpha.Shape()[0], alpha.Shape()[1]
	for step := 1; emissions(step) != nil; step++ {
		arriving := must(op.LogSumExpOptions{Bias: in["transitions"]}.LogSumExp(reshape(alpha, batch, tags, 1), 1))
		alpha = must(gorgonia.Add(arriving, emissions(step)))
	}
	return must(gorgonia.Mean(must(op.LogSumExp(alpha, 1))))
}

// logProduct is the mean element of log(exp(a)·exp(b)), a matrix product.
func logProduct(in tape.Inputs) *gorgonia.Node {
	a := reshape(in["a"], in["a"].Shape()[0], in["a"].Shape()[1], 1)
	return must(gorgonia.Mean(must(op.LogSumExpOptions{Bias: in["b"]}.LogSumExp(a, 1))))
}

// mixture is the mean negative log-likelihood under Gaussians of unit variance, less
// the terms that no parameter affects. Of −|x − μ|²/2, that leaves x·μ − |μ|²/2.
func mixture(in tape.Inputs) *gorgonia.Node {
	squaredNorms := must(gorgonia.Sum(must(gorgonia.Square(in["means"])), 0))
	bias := must(gorgonia.Sub(must(op.LogSoftmax(in["shares"])), must(gorgonia.Mul(squaredNorms, scalar(0.5)))))
	scores := must(gorgonia.Mul(in["points"], in["means"]))
	return must(gorgonia.Neg(must(gorgonia.Mean(must(op.LogSumExpOptions{Bias: bias}.LogSumExp(scores, 1))))))
}

// sinkhorn is the cost of entropic transport between two uniform distributions.
// Its gradient passes through every iteration.
func sinkhorn(in tape.Inputs) *gorgonia.Node {
	scores := must(gorgonia.Mul(in["costs"], scalar(-1/job.SinkhornEpsilon)))
	update := func(other *gorgonia.Node, axis int) *gorgonia.Node {
		sums := must(op.LogSumExpOptions{Bias: other, KeepDims: true}.LogSumExp(scores, axis))
		return must(gorgonia.Sub(scalar(math.Log(float64(scores.Shape()[axis]))), sums))
	}
	var u, v *gorgonia.Node // the potentials over epsilon, of the rows and of the columns
	for range job.SinkhornIterations {
		u = update(v, 1)
		v = update(u, 0)
	}
	return must(gorgonia.Mul(must(gorgonia.Add(must(gorgonia.Mean(u)), must(gorgonia.Mean(v)))), scalar(job.SinkhornEpsilon)))
}
