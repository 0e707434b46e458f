package op_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// A trial is random operands and options, for functions along the middle axis of three.
type trial struct {
	*rand.Rand
	graphtest.Graph
	dtype tensor.Dtype
	shape []int
	wrt   []node
}

func chosen[E any](r *trial, from ...E) E { return from[r.IntN(len(from))] }

func (r *trial) toss() bool { return r.IntN(2) == 0 }

// operand returns an input with a gradient, of which some elements are drawn from specials.
func (r *trial) operand(spread float64, specials floats, shape ...int) node {
	values, every := make(floats, tensor.ProdInts(shape)), chosen(r, 3, 40, 1000)
	for i := range values {
		if values[i] = spread * r.NormFloat64(); specials != nil && r.IntN(every) == 0 {
			values[i] = chosen(r, specials...)
		}
	}
	r.wrt = append(r.wrt, input(r.Graph, values, shape...))
	return must(op.Cast(r.wrt[len(r.wrt)-1], r.dtype))
}

func (r *trial) logits() node {
	return r.operand(chosen(r, 1.0, 10, 300), chosen(r, nil, floats{-inf}, floats{-inf, -inf, inf, nan, 0}), r.shape...)
}

// smaller returns the shape with some lengths at one.
func (r *trial) smaller() []int {
	return []int{chosen(r, 1, r.shape[0]), r.shape[1], chosen(r, 1, r.shape[2])}
}

func (r *trial) bias() node {
	if r.toss() {
		return nil
	}
	return r.operand(1, floats{-inf}, r.smaller()...)
}

func (r *trial) mask(shape []int) node {
	if r.toss() {
		return nil
	}
	mask := make([]bool, tensor.ProdInts(shape))
	for i := range mask {
		mask[i] = r.IntN(4) > 0
	}
	return input(r.Graph, mask, shape...)
}

func (r *trial) labels(classes int, shape ...int) node {
	labels := make([]int, tensor.ProdInts(shape))
	for i := range labels {
		labels[i] = r.IntN(classes)
	}
	return input(r.Graph, labels, shape...)
}

func (r *trial) softmaxOptions() op.SoftmaxOptions {
	return op.SoftmaxOptions{Mask: r.mask(r.smaller()), Bias: r.bias(), Temperature: chosen(r, 0, 0.3, 7), Exact: r.IntN(4) == 0}
}

func (r *trial) lossOptions(classes int) op.CrossEntropyOptions {
	o := op.CrossEntropyOptions{Temperature: chosen(r, 0, 0.3, 7), LabelSmoothing: chosen(r, 0, 0.1), Reduction: chosen(r, op.Mean, op.Sum, op.None)}
	for weighted := r.toss(); weighted && len(o.ClassWeights) < classes; {
		o.ClassWeights = append(o.ClassWeights, chosen(r, 0, 1, 2.5))
	}
	return o
}

var everyOperatorAndOption = map[string]func(r *trial) (node, error){
	"Softmax":    func(r *trial) (node, error) { return r.softmaxOptions().Softmax(r.logits(), 1) },
	"LogSoftmax": func(r *trial) (node, error) { return r.softmaxOptions().LogSoftmax(r.logits(), 1) },
	"LogSumExp": func(r *trial) (node, error) {
		return op.LogSumExpOptions{Mask: r.mask(r.smaller()), Bias: r.bias(), Exact: r.IntN(4) == 0}.LogSumExp(r.logits(), 1)
	},
	"Signed": func(r *trial) (node, error) {
		logAbs, _, err := op.LogSumExpOptions{Mask: r.mask(r.smaller()), Weights: r.operand(1, floats{0}, r.smaller()...)}.Signed(r.logits(), 1)
		return logAbs, err
	},
	"LogAddExp": func(r *trial) (node, error) { return op.LogAddExp(r.logits(), r.logits()) },
	"LogCumSumExp": func(r *trial) (node, error) {
		// A NaN does not reach the gradients whose weight is zero beside it, and just where that happens varies.
		spread, specials := 300.0, floats{-inf, -inf, inf}
		if r.toss() {
			spread, specials = 10, floats{-inf, nan}
		}
		return op.LogCumSumExpOptions{Reverse: r.toss()}.LogCumSumExp(r.operand(spread, specials, r.shape...), 1)
	},
	"CrossEntropy of indices": func(r *trial) (node, error) {
		o := r.lossOptions(r.shape[1])
		o.Mask, o.Ignore, o.Exact = r.mask(r.smaller()), chosen(r, nil, []int{0}), r.IntN(4) == 0
		return o.CrossEntropy(r.logits(), r.labels(r.shape[1], r.shape[0], r.shape[2]), 1)
	},
	"CrossEntropy of probabilities": func(r *trial) (node, error) {
		o := r.lossOptions(r.shape[1])
		o.Mask, o.Exact = r.mask(r.smaller()), r.IntN(4) == 0
		return o.CrossEntropy(r.logits(), r.operand(1, floats{0}, r.shape...), 1)
	},
	"KL": func(r *trial) (node, error) {
		o := op.KLOptions{Mask: r.mask(r.smaller()), Temperature: chosen(r, 0, 0.3, 7), Reduction: chosen(r, op.Mean, op.None)}
		return o.KL(r.logits(), r.logits(), 1)
	},
	"LinearCrossEntropy": func(r *trial) (node, error) {
		rows, classes, width := r.shape[0], r.shape[1], r.shape[2]
		o, w := r.lossOptions(classes), []int{width, classes}
		if o.Mask, o.Transposed = r.mask([]int{rows, classes}), r.toss(); o.Transposed {
			slices.Reverse(w)
		}
		return o.LinearCrossEntropy(r.operand(1, nil, rows, width), r.operand(1, nil, w...), r.operand(1, floats{-inf}, classes), r.labels(classes, rows))
	},
	"Attention": func(r *trial) (node, error) {
		queries, keys, width := r.shape[0], r.shape[1], r.shape[2]
		o := op.AttentionOptions{Causal: r.toss(), Window: chosen(r, 0, 5), Mask: r.mask([]int{queries, keys})}
		if r.toss() {
			o.Bias, o.Lengths = r.operand(3, floats{-inf}, queries, keys), r.labels(keys+1, 2)
		}
		return o.Attention(r.operand(1, nil, 2, 2, queries, width), r.operand(1, nil, 2, 1, keys, width), r.operand(1, nil, 2, 1, keys, width))
	},
}

// Other tests compare each kernel with an oracle. This one looks for the combinations
// of options and special values on which the instruction sets part ways.
func TestInstructionSetsAgree(t *testing.T) {
	seeds := uint64(120)
	if testing.Short() {
		seeds = 16
	}
	for _, name := range slices.Sorted(maps.Keys(everyOperatorAndOption)) {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds {
				dtype, tolerance := tensor.Float64, 1e-11
				if seed%2 == 0 {
					dtype, tolerance = tensor.Float32, 2e-4
				}
				var first []floats
				for set := range isa.Each {
					results := runTrial(t, seed, dtype, everyOperatorAndOption[name])
					if first == nil {
						first = results
					}
					for k, want := range first {
						graphtest.Within(t, fmt.Sprintf("seed %d, %v, result %d", seed, set, k), results[k], want, tolerance, tolerance*largestFinite(want))
					}
				}
			}
		})
	}
}

// runTrial returns the value and the gradients.
func runTrial(t *testing.T, seed uint64, dtype tensor.Dtype, build func(*trial) (node, error)) []floats {
	r := &trial{Rand: rand.New(rand.NewPCG(seed, 1)), Graph: graphtest.New(), dtype: dtype}
	r.shape = []int{chosen(r, 1, 3, 20), chosen(r, 1, 2, 7, 33, 130), chosen(r, 1, 1, 3, 19)}
	y := must(op.Cast(must(build(r)), tensor.Float64))
	wrt := slices.Clone(r.wrt)
	grads, err := autodiff.VJP(y, must(op.Cast(r.operand(1, floats{0}, y.Shape()...), tensor.Float64)), wrt...)
	if err != nil {
		t.Fatal(err)
	}
	return graphtest.Run(t, append(gorgonia.Nodes{y}, grads...)...)
}

func largestFinite(values floats) float64 {
	largest := 0.01 // results that cancel to nothing are measured against their terms
	for _, v := range values {
		if math.Abs(v) < inf {
			largest = max(largest, math.Abs(v))
		}
	}
	return largest
}
