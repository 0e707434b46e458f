package autodiff

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
)

// Grad returns the gradient of the scalar cost in each of wrt, which need not
// be inputs. It leaves no record in them: [SetGrad] does.
func Grad(cost *gorgonia.Node, wrt ...*gorgonia.Node) (gorgonia.Nodes, error) {
	grads, err := grad(cost, wrt)
	return grads, inFunction("Grad", err)
}

// SetGrad is [Grad], and also makes each result the Grad of its node, where a
// solver looks for it. It takes the place of gorgonia.Grad for a cost that
// itself contains a gradient, or that meets one of Gorgonia's wrong rules, such
// as Log2's or Dropout's. Call it once for each node of wrt.
func SetGrad(cost *gorgonia.Node, wrt ...*gorgonia.Node) (gorgonia.Nodes, error) {
	for _, x := range wrt {
		if x != nil && x.Deriv() != nil {
			return nil, inFunction("SetGrad", fmt.Errorf("%v has a gradient already", x))
		}
	}
	grads, err := grad(cost, wrt)
	if err != nil {
		return nil, inFunction("SetGrad", err)
	}
	for i, x := range wrt {
		if x.Deriv() == nil { // wrt may name a node twice
			if err := setDeriv(grads[i], x); err != nil {
				return nil, inFunction("SetGrad", err)
			}
		}
		grads[i] = x.Deriv()
	}
	return grads, nil
}

// setDeriv makes grad the gradient of x. A solver clears each gradient once it
// has used it, so the two terms of a sum cannot share one.
func setDeriv(grad, x *gorgonia.Node) (err error) {
	if len(grad.DerivOf()) > 0 {
		b := new(graph.Builder)
		t := b.Term("the gradient", grad)
		if grad, err = b.Node(broadcast{x.ID()}.apply(b, t, t)); err != nil {
			return err
		}
	}
	gorgonia.SetDerivOf(grad, x)
	return nil
}

// VJP returns, for each x of wrt, the vector-Jacobian product uᵀ·∂y/∂x: reverse
// mode. The node u has the shape of y, and each product the shape of its x.
func VJP(y, u *gorgonia.Node, wrt ...*gorgonia.Node) (gorgonia.Nodes, error) {
	products, err := vjp(y, u, wrt)
	return products, inFunction("VJP", err)
}

// JVP returns the Jacobian-vector product ∂y/∂x·v: forward mode. The node v has
// the shape of x, and the product the shape of y.
func JVP(y, x, v *gorgonia.Node) (*gorgonia.Node, error) {
	product, err := jvp(y, x, v)
	return product, inFunction("JVP", err)
}

// HVP returns the product of v and the Hessian in x of the scalar cost. Both v
// and the product have the shape of x.
func HVP(cost, x, v *gorgonia.Node) (*gorgonia.Node, error) {
	grads, err := grad(cost, gorgonia.Nodes{x})
	if err != nil {
		return nil, inFunction("HVP", err)
	}
	product, err := vjpOrZero(grads[0], x, v)
	return product, inFunction("HVP", err)
}

// inFunction puts the name of an exported function before err.
func inFunction(function string, err error) error {
	if err != nil {
		return fmt.Errorf("autodiff.%s: %w", function, err)
	}
	return nil
}

func grad(cost *gorgonia.Node, wrt gorgonia.Nodes) (gorgonia.Nodes, error) {
	b := new(graph.Builder)
	t := b.Float("cost", cost)
	if t.Shape.TotalSize() != 1 {
		b.Failf("cost has shape %v; want a scalar", t.Shape)
	}
	one, err := b.Node(b.Constant(t, t.Shape, 1))
	if err != nil {
		return nil, err
	}
	return vjp(cost, one, wrt)
}

func vjp(y, u *gorgonia.Node, wrt gorgonia.Nodes) (gorgonia.Nodes, error) {
	if len(wrt) == 0 {
		return nil, errors.New("no nodes to differentiate with respect to")
	}
	products, err := backpropagate(y, "u", u, wrt)
	if err != nil {
		return nil, err
	}
	for i, product := range products {
		if product == nil {
			return nil, fmt.Errorf("%v is not a differentiable function of %v", y, wrt[i])
		}
	}
	return products, nil
}

// jvp uses that Jᵀu is linear in u: its transposed Jacobian, at any u, is J.
func jvp(y, x, v *gorgonia.Node) (*gorgonia.Node, error) {
	b := new(graph.Builder)
	t := b.Float("y", y)
	b.TermLike("v", v, b.Float("x", x))
	u, err := b.Node(b.Constant(t, t.Shape, 0))
	if err != nil {
		return nil, err
	}
	reverse, err := vjp(y, u, gorgonia.Nodes{x})
	if err != nil {
		return nil, err
	}
	return vjpOrZero(reverse[0], u, v)
}

// vjpOrZero returns vᵀ·∂gradient/∂x. Here, unlike in vjp, no dependence is no
// mistake of the caller's: the gradient of a linear function is constant.
func vjpOrZero(gradient, x, v *gorgonia.Node) (*gorgonia.Node, error) {
	products, err := backpropagate(gradient, "v", v, gorgonia.Nodes{x})
	if err != nil {
		return nil, err
	}
	if products[0] != nil {
		return products[0], nil
	}
	b := new(graph.Builder)
	t := b.Term("x", x)
	return b.Node(b.Constant(t, t.Shape, 0))
}
