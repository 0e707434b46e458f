package autodiff

import (
	"cmp"
	"math"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// pointwise is the elementwise function that Gorgonia prints as symbol. All
// have a Gradient; those that occur in gradients have an Eval too.
type pointwise struct{ symbol string }

var pointwiseValues = map[string]func(x, y float64) float64{
	"sign":    func(x, _ float64) float64 { return float64(cmp.Compare(x, 0)) },
	"sin":     func(x, _ float64) float64 { return math.Sin(x) },
	"cos":     func(x, _ float64) float64 { return math.Cos(x) },
	"exp":     func(x, _ float64) float64 { return math.Exp(x) },
	"ln":      func(x, _ float64) float64 { return math.Log(x) },
	"sigmoid": func(x, _ float64) float64 { return 1 / (1 + math.Exp(-x)) },
	"^":       math.Pow,
	"÷": func(x, y float64) float64 {
		if x == 0 {
			return 0 // as in Builder.Mul: what has no weight may hold anything
		}
		return x / y
	},
	"==": func(x, y float64) float64 {
		if x == y {
			return 1
		}
		return 0
	},
}

// applyPointwise applies a function of one operand, or of two that broadcast.
func applyPointwise(b *graph.Builder, symbol string, in ...graph.Term) graph.Term {
	shape, _ := dense.BroadcastShapes(in[0].Shape, in[len(in)-1].Shape)
	return b.Apply(pointwise{symbol}, shape, in...)
}

func (f pointwise) Name() string { return f.symbol }

func (f pointwise) Eval(dst dense.Array, in []dense.Array) error {
	value := pointwiseValues[f.symbol]
	dense.Combine(dst.View(), in[0].BroadcastTo(dst.Shape), in[len(in)-1].BroadcastTo(dst.Shape), func(x, y []float64) {
		for i := range x {
			x[i] = value(x[i], y[i])
		}
	})
	return nil
}

func (pointwise) Resize(r *graph.Resizing) {
	if len(r.In) == 1 {
		r.Out[0] = r.In[0]
	} else {
		graph.Elementwise{}.Resize(r)
	}
}

func (f pointwise) Gradient(c graph.Call, i int) graph.Term {
	if len(c.In) == 1 {
		return f.unaryGradient(c)
	}
	// Gorgonia pairs a vector with a row or a column, which must not broadcast.
	operands := [2]graph.Term(c.In)
	for j, t := range operands {
		if t.Shape.TotalSize() == c.Out.Shape.TotalSize() {
			operands[j] = c.Reshape(t, c.Out.Shape)
		}
	}
	return c.SumTo(f.binaryGradient(c, operands[0], operands[1], i == 0), c.In[i].Shape)
}

func (f pointwise) unaryGradient(c graph.Call) graph.Term {
	b, x, y, g := c.Builder, c.In[0], c.Out, c.Grad
	switch f.symbol {
	case "neg":
		return b.Scale(-1, g)
	case "abs":
		return b.Mul(g, applyPointwise(b, "sign", x.Detached()))
	case "sin":
		return b.Mul(g, applyPointwise(b, "cos", x))
	case "cos":
		return b.ScaledMul(-1, g, applyPointwise(b, "sin", x))
	case "exp":
		return b.Mul(g, y)
	case "expm1":
		return b.Mul(g, applyPointwise(b, "exp", x))
	case "ln":
		return applyPointwise(b, "÷", g, x)
	case "log2":
		return b.Scale(math.Log2E, applyPointwise(b, "÷", g, x))
	case "log1p":
		return applyPointwise(b, "÷", g, b.Add(x, b.Constant(x, nil, 1)))
	case "square":
		half := b.Mul(g, x)
		return b.Add(half, half) // a scale would take a scalar loop
	case "cube":
		return b.ScaledMul(3, b.Mul(g, x), x)
	case "sqrt":
		return b.Scale(0.5, applyPointwise(b, "÷", g, y))
	case "inv":
		return b.ScaledMul(-1, b.Mul(g, y), y)
	case "invSqrt":
		return b.ScaledMul(-0.5, applyPointwise(b, "÷", g, x), y)
	case "tanh":
		return b.Mul(g, b.Sub(b.Constant(y, nil, 1), b.Mul(y, y)))
	case "sigmoid":
		return b.Mul(g, b.Mul(y, b.Sub(b.Constant(y, nil, 1), y)))
	case "softplus":
		return b.Mul(g, applyPointwise(b, "sigmoid", x))
	}
	return f.unknown(b)
}

// binaryGradient returns the gradient in x or else in y, in the result's shape.
func (f pointwise) binaryGradient(c graph.Call, x, y graph.Term, inX bool) graph.Term {
	b, z, g := c.Builder, c.Out, c.Grad
	switch f.symbol {
	case "+":
		return g
	case "-":
		if inX {
			return g
		}
		return b.Scale(-1, g)
	case "⊙":
		if inX {
			return b.Mul(g, y)
		}
		return b.Mul(g, x)
	case "÷":
		if inX {
			return applyPointwise(b, "÷", g, y)
		}
		return b.ScaledMul(-1, applyPointwise(b, "÷", g, y), z)
	case "^":
		if inX {
			return b.Mul(b.Mul(g, y), applyPointwise(b, "^", x, b.Sub(y, b.Constant(y, nil, 1))))
		}
		return b.Mul(b.Mul(g, z), applyPointwise(b, "ln", x))
	case "MinBetween", "MaxBetween":
		toX := b.Mul(g, applyPointwise(b, "==", x.Detached(), z.Detached())) // a tie goes to x
		if inX {
			return toX
		}
		return b.Sub(g, toX)
	}
	return f.unknown(b)
}

func (f pointwise) unknown(b *graph.Builder) graph.Term {
	b.Failf("there is no rule for %q", f.symbol)
	return graph.Term{}
}

// dropoutRule reads the mask and its scale from the result, so an element that
// was zero already counts as dropped. Gorgonia's rule divides by the probability
// of dropping, not of keeping, and does so in evaluation mode too.
func dropoutRule(probability float64) rule {
	return func(c graph.Call, _ int) graph.Term {
		if probability == 0 {
			return c.Grad
		}
		return c.Mul(c.Grad, applyPointwise(c.Builder, "÷", c.Out.Detached(), c.In[0].Detached()))
	}
}
