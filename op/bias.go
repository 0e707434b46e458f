package op

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// biasedLogSumExp takes logits that have a bias. It saves nothing, since its
// gradient in their sum would be larger than either operand.
type biasedLogSumExp struct{ lanes }

func (biasedLogSumExp) Name() string { return logSumExp{}.Name() }

func (f biasedLogSumExp) EvalAll(out, in []dense.Array) error {
	softmax.LogSumExp(out[0].Kernel(), f.biasedInput(in))
	return nil
}

func (f biasedLogSumExp) Resize(r *graph.Resizing) {
	was, now := resizeLogits(r)
	r.Out[0] = f.perLane(r, r.Out[0], was, now)
}

func (f biasedLogSumExp) Gradients(c graph.Call) []graph.Term {
	specs := []graph.Spec{logitsX: c.GradientSpec(logitsX), logitsBias: c.GradientSpec(logitsBias)}
	results := c.ApplyMulti(biasedLogSumExpGradient(f), specs, append(slices.Clone(c.In), c.Grad)...)
	return c.Each(func(_ graph.Call, i int) graph.Term { return results.Result(i) })
}

// biasedLogSumExpGradient takes the logits and then g. Its results are the gradients
// in those operands, which are sums of g·softmax.
type biasedLogSumExpGradient struct{ lanes }

const biasedUpstream = logitsBias + 1

func (biasedLogSumExpGradient) Name() string { return logSumExpGradient{}.Name() }

func (f biasedLogSumExpGradient) EvalAll(out, in []dense.Array) error {
	softmax.BiasedLogSumExpBackward(out[logitsX].Kernel(), out[logitsBias].Kernel(), in[biasedUpstream].Kernel(), f.biasedInput(in))
	return nil
}

func (f biasedLogSumExpGradient) Resize(r *graph.Resizing) {
	was, now := resizeLogits(r)
	r.Require(slices.Equal(r.In[biasedUpstream], f.perLane(r, r.Was[biasedUpstream], was, now)))
	r.Out[logitsX], r.Out[logitsBias] = r.In[logitsX], r.In[logitsBias]
}

// Gradients serves both results, since the gradient in either broadcasts over the sum.
func (f biasedLogSumExpGradient) Gradients(c graph.Call) []graph.Term {
	g, v := c.In[biasedUpstream], c.Grad
	p := tempered{lanes: f.lanes}.probabilities(c.Builder, logitsIn(c.In))
	return c.Each(func(c graph.Call, i int) graph.Term {
		if i == biasedUpstream {
			return c.Reshape(f.sum(c, c.Mul(p, v)), g.Shape)
		}
		return gradientIn(c, c.In[i], c.Mul(c.Mul(p, f.centered(c, p, v)), f.spread(c, g, p)))
	})
}
