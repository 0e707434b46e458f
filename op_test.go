package maxshift_test

import (
	"math"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// A model builds a graph on x, of shape (2, 3, 4). Every float input that it
// lists in wrt is checked along with x.
type model func(g graphtest.Graph, x *gorgonia.Node) (y *gorgonia.Node, wrt gorgonia.Nodes, err error)

func alongAxes(f func(*gorgonia.Node, ...int) (*gorgonia.Node, error), axes ...int) model {
	return func(_ graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		y, err := f(x, axes...)
		return y, nil, err
	}
}

// raggedMask leaves lanes of the last axis with three entries, one and none.
func raggedMask(g graphtest.Graph) *gorgonia.Node {
	return g.Bind(graphtest.Tensor([]uint8{1, 0, 2, 1, 0, 0, 1, 0, 0, 0, 0, 0}, 3, 4))
}

func maskedModel(f func(op.SoftmaxOptions, *gorgonia.Node, ...int) (*gorgonia.Node, error), axes ...int) model {
	return func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		y, err := f(op.SoftmaxOptions{Mask: raggedMask(g), Temperature: 1.7}, x, axes...)
		return y, nil, err
	}
}

func indexLoss(o op.CrossEntropyOptions) model {
	return func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		y, err := o.CrossEntropy(x, g.Bind(graphtest.Tensor([]int32{0, 2, 1, 1, 2, 0, 0, 1}, 2, 4)), 1)
		return y, nil, err
	}
}

// probabilityLoss has targets of any sum and sign, which tests more terms.
func probabilityLoss(o op.CrossEntropyOptions) model {
	return func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		targets := g.Normal(2, 3, 4)
		y, err := o.CrossEntropy(x, targets, 1)
		return y, gorgonia.Nodes{targets}, err
	}
}

// biased gives f a bias that makes the sum larger than either operand.
func biased(f func(x, bias, mask *gorgonia.Node) (*gorgonia.Node, error)) model {
	return func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		bias := g.Normal(2, 1, 3, 1)
		y, err := f(x, bias, raggedMask(g))
		return y, gorgonia.Nodes{bias}, err
	}
}

func divergence(o op.KLOptions, masked bool, axis ...int) model {
	return func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		targets := g.Normal(2, 3, 4)
		if masked {
			o.Mask = raggedMask(g)
		}
		y, err := o.KL(x, targets, axis...)
		return y, gorgonia.Nodes{targets}, err
	}
}

var classWeights = []float64{0.5, 2, 1.25}

var models = map[string]model{
	"Softmax":                          alongAxes(op.Softmax),
	"Softmax, middle axis":             alongAxes(op.Softmax, 1),
	"Softmax, axes apart":              alongAxes(op.Softmax, -1, 0),
	"Softmax, masked":                  maskedModel(op.SoftmaxOptions.Softmax),
	"Softmax, masked, axes apart":      maskedModel(op.SoftmaxOptions.Softmax, 0, 2),
	"LogSoftmax":                       alongAxes(op.LogSoftmax),
	"LogSoftmax, two axes":             alongAxes(op.LogSoftmax, 0, 1),
	"LogSoftmax, masked":               maskedModel(op.SoftmaxOptions.LogSoftmax),
	"LogSumExp":                        alongAxes(op.LogSumExp),
	"LogSumExp, middle axis":           alongAxes(op.LogSumExp, 1),
	"LogSumExp, axes apart":            alongAxes(op.LogSumExp, 0, 2),
	"LogSumExp, KeepDims":              alongAxes(op.LogSumExpOptions{KeepDims: true}.LogSumExp, 0, 2),
	"LogCumSumExp":                     alongAxes(op.LogCumSumExp),
	"LogCumSumExp, reversed":           alongAxes(op.LogCumSumExpOptions{Reverse: true}.LogCumSumExp, 1),
	"CrossEntropy":                     indexLoss(op.CrossEntropyOptions{}),
	"CrossEntropy, options":            indexLoss(op.CrossEntropyOptions{ClassWeights: classWeights, Ignore: []int{2}, LabelSmoothing: 0.2}),
	"CrossEntropy, sum":                indexLoss(op.CrossEntropyOptions{ClassWeights: classWeights, Reduction: op.Sum}),
	"CrossEntropy, none":               indexLoss(op.CrossEntropyOptions{Ignore: []int{0}, LabelSmoothing: 0.2, Reduction: op.None}),
	"CrossEntropy, soft":               probabilityLoss(op.CrossEntropyOptions{}),
	"CrossEntropy, soft, options":      probabilityLoss(op.CrossEntropyOptions{ClassWeights: classWeights, LabelSmoothing: 0.2}),
	"CrossEntropy, soft, none":         probabilityLoss(op.CrossEntropyOptions{ClassWeights: classWeights, Reduction: op.None}),
	"Softmax, exact":                   alongAxes(op.SoftmaxOptions{Exact: true, Temperature: 1.7}.Softmax, 1),
	"LogSoftmax, exact":                alongAxes(op.SoftmaxOptions{Exact: true}.LogSoftmax),
	"LogSumExp, exact":                 alongAxes(op.LogSumExpOptions{Exact: true}.LogSumExp, 0, 2),
	"CrossEntropy, exact":              indexLoss(op.CrossEntropyOptions{Exact: true, ClassWeights: classWeights, Ignore: []int{2}, LabelSmoothing: 0.2}),
	"CrossEntropy, soft, exact":        probabilityLoss(op.CrossEntropyOptions{Exact: true, Reduction: op.None}),
	"CrossEntropy, temperature":        indexLoss(op.CrossEntropyOptions{Temperature: 0.6, ClassWeights: classWeights, Ignore: []int{2}}),
	"CrossEntropy, soft, temperature":  probabilityLoss(op.CrossEntropyOptions{Temperature: 1.7, LabelSmoothing: 0.2}),
	"CrossEntropy, exact, temperature": probabilityLoss(op.CrossEntropyOptions{Temperature: 1.7, Exact: true}),
	"KL":                               divergence(op.KLOptions{}, false),
	"KL, middle axis, none":            divergence(op.KLOptions{Temperature: 0.6, Reduction: op.None}, false, 1),
	"KL, masked, sum":                  divergence(op.KLOptions{Temperature: 1.7, Reduction: op.Sum}, true),
	"Softmax, bias": biased(func(x, bias, mask *gorgonia.Node) (*gorgonia.Node, error) {
		return op.SoftmaxOptions{Bias: bias, Mask: mask, Temperature: 1.7}.Softmax(x, 2)
	}),
	"LogSoftmax, bias": biased(func(x, bias, _ *gorgonia.Node) (*gorgonia.Node, error) {
		return op.SoftmaxOptions{Bias: bias, Temperature: 1.7}.LogSoftmax(x, 0, 2)
	}),
	"LogSumExp, bias": biased(func(x, bias, mask *gorgonia.Node) (*gorgonia.Node, error) {
		return op.LogSumExpOptions{Bias: bias, Mask: mask}.LogSumExp(x, 2)
	}),
	"CrossEntropy, masked": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		o := op.CrossEntropyOptions{Mask: raggedMask(g), Ignore: []int{9}, LabelSmoothing: 0.2, ClassWeights: []float64{0.5, 2, 1, 3}}
		y, err := o.CrossEntropy(x, g.Bind(graphtest.Tensor([]int{0, 2, 9, 3, 2, 9}, 2, 3)))
		return y, nil, err
	},
	"entropy under a mask": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		mask := raggedMask(g)
		y, err := op.CrossEntropyOptions{Mask: mask, LabelSmoothing: 0.1}.CrossEntropy(x, gorgonia.Must(op.SoftmaxOptions{Mask: mask}.Softmax(x)))
		return y, nil, err
	},
	"LogSumExp, masked": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		y, err := op.LogSumExpOptions{Mask: raggedMask(g)}.LogSumExp(x, 2)
		return y, nil, err
	},
	"LogSumExp, weights with a zero": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		w := g.Vector(2, 0, 1, 0.5)
		y, err := op.LogSumExpOptions{Weights: w, Mask: raggedMask(g)}.LogSumExp(x, 2)
		return y, gorgonia.Nodes{w}, err
	},
	"LogSumExp, scalar weight": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		w := g.Bind(gorgonia.NewF64(3))
		y, err := op.LogSumExpOptions{Weights: w}.LogSumExp(x, 0, 2)
		return y, gorgonia.Nodes{w}, err
	},
	"Signed": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		w := g.Bind(graphtest.Tensor([]float64{3, -0.1, 0.2, -4, 0.1, -2}, 2, 3, 1))
		logAbs, sign, err := op.LogSumExpOptions{Weights: w}.Signed(x, 1)
		if err != nil {
			return nil, nil, err
		}
		y, err := gorgonia.HadamardProd(logAbs, sign)
		return y, gorgonia.Nodes{w}, err
	},
	"LogAddExp": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		other := g.Normal(3, 1)
		y, err := op.LogAddExp(x, other)
		return y, gorgonia.Nodes{other}, err
	},
	"LogAddExp of one node twice": func(_ graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		y, err := op.LogAddExp(x, x)
		return y, nil, err
	},
	"an input with two consumers": func(_ graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		y, err := gorgonia.HadamardProd(gorgonia.Must(op.Softmax(x)), gorgonia.Must(op.LogSoftmax(x)))
		return y, nil, err
	},
	"a result with two consumers": func(_ graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		p := gorgonia.Must(op.Softmax(x, 1))
		y, err := gorgonia.Add(gorgonia.Must(gorgonia.Square(p)), gorgonia.Must(op.LogCumSumExp(p)))
		return y, nil, err
	},
	"distillation": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		teacher := g.Normal(2, 3, 4)
		y, err := op.CrossEntropy(x, gorgonia.Must(op.SoftmaxOptions{Temperature: 2}.Softmax(teacher)))
		return y, gorgonia.Nodes{teacher}, err
	},
	"a classifier": func(g graphtest.Graph, x *gorgonia.Node) (*gorgonia.Node, gorgonia.Nodes, error) {
		w := g.Normal(4, 5)
		hidden := gorgonia.Must(gorgonia.Tanh(gorgonia.Must(op.LogSumExp(x, 0))))
		y, err := op.CrossEntropy(gorgonia.Must(gorgonia.Mul(hidden, w)), g.Bind(graphtest.Tensor([]int{4, 0, 2}, 3)))
		return y, gorgonia.Nodes{w}, err
	},
}

func (m model) build(t *testing.T) (y *gorgonia.Node, wrt gorgonia.Nodes) {
	g := graphtest.New()
	x := g.Normal(2, 3, 4)
	y, wrt, err := m(g, x)
	if err != nil {
		t.Fatal(err)
	}
	return y, append(gorgonia.Nodes{x}, wrt...)
}

func TestOpGradients(t *testing.T) {
	for name, m := range models {
		t.Run(name, func(t *testing.T) {
			graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
				y, wrt := m.build(t)
				if _, err := (autodiff.CheckOptions{Machine: machine, SecondOrder: true}).Check(y, wrt...); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

// Attention has no second order. Here two sequences have three queries, and room for five keys.
func TestOpAttentionGradients(t *testing.T) {
	for name, c := range map[string]struct {
		options op.AttentionOptions
		lengths []int
	}{
		"lengths":                {lengths: []int{5, 2}},
		"causal lengths":         {op.AttentionOptions{Causal: true}, []int{2, 4}},
		"window":                 {options: op.AttentionOptions{Window: 2}},
		"causal window, lengths": {op.AttentionOptions{Causal: true, Window: 2}, []int{0, 4}},
	} {
		t.Run(name, func(t *testing.T) {
			graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
				g, o := graphtest.New(), c.options
				q, k, v := g.Normal(2, 3, 4), g.Normal(2, 5, 2), g.Normal(2, 5, 3)
				if o.Heads, o.Bias = 2, g.Normal(3, 5); c.lengths != nil {
					o.Lengths = g.Bind(graphtest.Tensor(c.lengths, 2))
				}
				if _, err := (autodiff.CheckOptions{Machine: machine}).Check(gorgonia.Must(o.Attention(q, k, v)), q, k, v, o.Bias); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

// The second order of a VJP reaches the rules of the nodes that join the kernels.
func TestOpThirdDerivatives(t *testing.T) {
	for name, m := range models {
		t.Run(name, func(t *testing.T) {
			g := graphtest.New()
			x := g.Normal(2, 3, 4)
			y, wrt, err := m(g, x)
			if err != nil {
				t.Fatal(err)
			}
			grads, err := autodiff.VJP(y, g.Normal(y.Shape()...), x)
			if err != nil {
				t.Fatal(err)
			}
			if _, err := (autodiff.CheckOptions{SecondOrder: true, Samples: 8}).Check(grads[0], append(wrt, x)...); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestOpGradientsInFloat32(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		x := g.Normal(3, 4)
		narrow := gorgonia.Must(op.Cast(x, tensor.Float32))
		labels := g.Bind(graphtest.Tensor([]int{3, 0, 1}, 3))
		for _, y := range []*gorgonia.Node{
			gorgonia.Must(op.Softmax(narrow)),
			gorgonia.Must(op.LogSoftmax(narrow, 0)),
			gorgonia.Must(op.LogSumExp(narrow)),
			gorgonia.Must(op.LogCumSumExp(narrow)),
			gorgonia.Must(op.CrossEntropy(narrow, labels)),
		} {
			if _, err := (autodiff.CheckOptions{Machine: machine, SecondOrder: true}).Check(y, x); err != nil {
				t.Errorf("%v: %v", y, err)
			}
		}
	})
}

func TestOpGradientsBesideMinusInf(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		none := math.Inf(-1)
		x := g.Bind(graphtest.Tensor([]float64{none, 1, none, 0.5, none, none, none, none}, 2, 4))
		for _, f := range []func(*gorgonia.Node, ...int) (*gorgonia.Node, error){op.Softmax, op.LogSumExp, op.LogCumSumExp} {
			y := gorgonia.Must(f(x, 1))
			if _, err := (autodiff.CheckOptions{Machine: machine, SecondOrder: true}).Check(y, x); err != nil {
				t.Errorf("%v: %v", y, err)
			}
		}
	})
}

// A machine's second run, on new values, gives what a new machine gives. The
// batch is large enough for the operators to reuse their memory.
func TestOpMachineRunTwice(t *testing.T) {
	build := func(x *gorgonia.Node) *gorgonia.Node {
		targets := gorgonia.Must(op.Softmax(x, 0))
		logits := gorgonia.Must(op.LogCumSumExp(gorgonia.Must(op.LogSoftmax(x))))
		return gorgonia.Must(op.CrossEntropy(logits, targets))
	}
	g := graphtest.New()
	x, next := g.Normal(40, 30), g.Normal(40, 30).Value()
	loss := build(x)
	if _, err := gorgonia.Grad(loss, x); err != nil {
		t.Fatal(err)
	}
	machine := gorgonia.NewTapeMachine(g.ExprGraph)
	if err := machine.RunAll(); err != nil {
		t.Fatal(err)
	}
	machine.Reset()
	if err := gorgonia.Let(x, next); err != nil {
		t.Fatal(err)
	}
	graphtest.RunMachine(t, machine)
	grad, err := x.Grad()
	if err != nil {
		t.Fatal(err)
	}

	fresh := graphtest.New()
	freshX := fresh.Bind(next)
	freshLoss := build(freshX)
	if _, err := (autodiff.CheckOptions{Samples: 20}).Check(freshLoss, freshX); err != nil {
		t.Fatal(err)
	}
	value, grads := graphtest.Backward(t, autodiff.Tape, freshLoss, freshX)
	graphtest.Near(t, "loss", graphtest.Floats(loss.Value()), value, 0)
	graphtest.Near(t, "gradient", graphtest.Floats(grad), grads[0], 0)
}
