// Package tape runs a job as a Gorgonia graph on a TapeMachine.
package tape

import (
	"fmt"
	"strings"

	"github.com/x448/float16"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// Inputs holds a node for each of a job's inputs, by name.
type Inputs map[string]*gorgonia.Node

// Prepare builds the graph of j's result, and adds the gradients that j asks for.
func Prepare(j job.Job, a job.Arena, result func(Inputs) (*gorgonia.Node, error)) (job.Kernel, error) {
	g, in := gorgonia.NewGraph(), Inputs{}
	for _, array := range j.In {
		in[array.Name] = gorgonia.NodeFromAny(g, Dense(a, array), gorgonia.WithName(array.Name))
	}
	y, err := result(in)
	if err != nil {
		return job.Kernel{}, err
	}
	grads, err := gradients(j, y, in)
	if err != nil {
		return job.Kernel{}, err
	}
	m := gorgonia.NewTapeMachine(g)
	return job.Kernel{
		Call:  func() error { m.Reset(); return m.RunAll() },
		Store: func() error { return store(a, j.Out, append(gorgonia.Nodes{y}, grads...)) },
		Close: m.Close,
	}, nil
}

// gradients takes the upstream gradient as an input, as autograd does, so that
// the graph holds none of Gorgonia's arithmetic.
func gradients(j job.Job, y *gorgonia.Node, in Inputs) (gorgonia.Nodes, error) {
	var wrt gorgonia.Nodes
	for _, out := range j.Out[1:] {
		wrt = append(wrt, in[strings.TrimPrefix(out.Name, "d")])
	}
	switch {
	case len(wrt) == 0:
		return nil, nil
	case y.IsScalar():
		return autodiff.Grad(y, wrt...)
	}
	return autodiff.VJP(y, in["g"], wrt...)
}

// Dense returns a tensor on the arena's own memory.
func Dense(a job.Arena, of job.Array) *tensor.Dense {
	backing := tensor.WithBacking(job.Slice[float32](a, of))
	switch of.Type {
	case job.Float64:
		backing = tensor.WithBacking(job.Slice[float64](a, of))
	case job.Float16:
		backing = tensor.WithBacking(job.Slice[float16.Float16](a, of))
	case job.BFloat16:
		backing = tensor.WithBacking(job.Slice[maxshift.BFloat16](a, of))
	case job.Int64:
		backing = tensor.WithBacking(job.Slice[int](a, of))
	case job.Bool:
		backing = tensor.WithBacking(job.Slice[bool](a, of))
	}
	return tensor.New(tensor.WithShape(of.Dims...), backing)
}

func store(a job.Arena, outputs []job.Array, results gorgonia.Nodes) error {
	for i, out := range outputs {
		_, set := a.Numbers(out)
		switch v := results[i].Value().(type) {
		case *tensor.Dense:
			copy(a.Bytes(out), v.Raw)
		case *gorgonia.F32:
			set(0, float64(*v))
		case *gorgonia.F64:
			set(0, float64(*v))
		default:
			return fmt.Errorf("%s is a %T", out.Name, v)
		}
	}
	return nil
}
