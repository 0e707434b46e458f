package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

func maskZeroWeights(t *loop.Tile) {
	t.Write(dstView, t.Select(t.Nonzero(t.Read(yView, 0)), t.Read(xView, 0), t.NegInf()))
}

func weightedSum(t *loop.Tile) {
	exps, weights := t.Read(xView, 0), t.Read(yView, 0)

	sizes := t.Mul(t.Abs(weights), t.Add(exps, t.TwoTo(exponentsOf(t.Program).peak-30)))
	magnitude := t.Running("weighted.magnitude", 0, t.Add)
	t.Assign(magnitude, t.Add(magnitude, simd.Pairwise(sizes, t.Add)))

	others := t.NotEqual(exps, t.Lane(sumLargest))
	t.AddTo(t.Sum("weighted.others"), vmath.MaskedSum(t.Program, others, t.Mul(exps, weights)))
	t.AddTo(t.Sum("weighted.ofLargest"), t.Select(others, t.Constant(0), weights))
}
