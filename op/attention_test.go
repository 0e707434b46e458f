package op_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
	"github.com/maxshift-go/maxshift/op"
)

// typed returns an input of float32 or float64.
func typed(g graphtest.Graph, dtype tensor.Dtype, values floats, shape ...int) node {
	if dtype == tensor.Float64 {
		return input(g, values, shape...)
	}
	singles := make([]float32, len(values))
	for i, v := range values {
		singles[i] = float32(v)
	}
	return input(g, singles, shape...)
}

// The heads have width one, and the upstream gradient is ones.
func TestAttentionHardCases(t *testing.T) {
	const p, slope = 0.7310585786300049, 1.9661193324148185 // the logistic function at 1, and ten times its slope
	for name, c := range map[string]struct {
		q, k, v, bias    floats
		mask             []bool
		heads, keyHeads  int
		causal           bool
		window, length   int
		want, dq, dk, dv floats
	}{
		"a query with no keys": {
			q: floats{1, 1}, k: floats{0, 1}, v: floats{10, 20}, mask: []bool{true, true, false, false},
			want: floats{10 + 10*p, 0}, dq: floats{slope, 0}, dk: floats{-slope, slope}, dv: floats{1 - p, p},
		},
		"causal with a cache": {q: floats{0, 0}, k: floats{1, 2, 3, 4, 5}, v: floats{1, 2, 3, 4, 5}, causal: true, want: floats{2.5, 3}},
		"a window":            {q: make(floats, 4), k: make(floats, 4), v: floats{2, 4, 9, 5}, window: 2, want: floats{3, 5, 6, 7}},
		"a length and a causal window": {
			q: floats{0, 0}, k: floats{nan, 0, 0, 0, nan}, v: floats{nan, 2, 4, 8, nan}, causal: true, window: 2, length: 4,
			want: floats{3, 6}, dk: make(floats, 5), dv: floats{0, 0.5, 1, 0.5, 0},
		},
		"a dominant key": {
			q: floats{1}, k: floats{17, 0}, v: floats{1, 2},
			want: floats{1 + 4.139937547394331e-8}, dq: floats{-17 * 4.139937376003502e-8}, dk: floats{-4.139937376003502e-8, 4.139937376003502e-8},
		},
		"a seen key without weight": {q: floats{1}, k: floats{-2000, 0, 0}, v: floats{nan, 1, 1}, mask: []bool{true, false, true}, want: floats{nan}, dk: floats{nan, 0, nan}},
		"huge values":               {q: floats{1}, k: floats{0, 0}, v: floats{2e38, 2e38}, want: floats{2e38}},
		"more queries than keys":    {q: make(floats, 5), k: floats{1, 2}, v: floats{1, 2}, causal: true, want: floats{0, 0, 0, 1, 1.5}},
		"grouped heads": {
			q: floats{1, 2, 3, 4}, k: floats{5, 6}, v: floats{10, 20}, heads: 4, keyHeads: 2,
			want: floats{10, 10, 20, 20}, dq: floats{0, 0, 0, 0}, dv: floats{2, 2},
		},
		"rubbish in padding": {
			q: floats{1}, k: floats{0, nan}, v: floats{10, nan}, mask: []bool{true, false},
			want: floats{10}, dq: floats{0}, dk: floats{0, 0}, dv: floats{1, 0},
		},
		"rubbish behind a bias": {
			q: floats{1}, k: floats{0, inf, 0}, v: floats{10, nan, 20}, bias: floats{0, -inf, 0},
			want: floats{15}, dq: floats{0}, dk: floats{-2.5, 0, 2.5}, dv: floats{0.5, 0, 0.5},
		},
		"rubbish in the future": {q: floats{1, 1}, k: floats{0, 0}, v: floats{10, nan}, causal: true, want: floats{10, nan}, dq: floats{0, nan}},
		"huge scores":           {q: floats{1}, k: floats{1e8, 1e8}, v: floats{10, 20}, want: floats{15}, dk: floats{-2.5, 2.5}, dv: floats{0.5, 0.5}},
		"very negative scores":  {q: floats{1}, k: floats{-245000, -244999}, v: floats{10, 20}, want: floats{10 + 10*p}, dv: floats{1 - p, p}},
		"infinite scores": {
			q: floats{1}, k: floats{1, 2, 3}, v: floats{10, 20, 40}, bias: floats{inf, 0, inf}, want: floats{25}, dv: floats{0.5, 0, 0.5},
		},
	} {
		for _, dtype := range []tensor.Dtype{tensor.Float32, tensor.Float64} {
			t.Run(name+"/"+dtype.String(), func(t *testing.T) {
				graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
					g, o := graphtest.New(), op.AttentionOptions{Causal: c.causal, Window: c.window}
					if c.length > 0 {
						o.Lengths = g.Bind(gorgonia.NewI(c.length))
					}
					column := func(values floats, heads int) node {
						if heads == 0 {
							return typed(g, dtype, values, len(values), 1)
						}
						return typed(g, dtype, values, heads, len(values)/heads, 1)
					}
					q, k, v := column(c.q, c.heads), column(c.k, c.keyHeads), column(c.v, c.keyHeads)
					if c.mask != nil {
						o.Mask = input(g, c.mask, len(c.q), len(c.k))
					}
					if c.bias != nil {
						o.Bias = typed(g, dtype, c.bias, len(c.k))
					}
					got, grads := graphtest.Backward(t, machine, must(o.Attention(q, k, v)), q, k, v)
					graphtest.Near(t, "the result", got, c.want, ulps(dtype))
					for i, want := range []floats{c.dq, c.dk, c.dv} {
						if want != nil {
							graphtest.Near(t, "d"+"qkv"[i:i+1], grads[i], want, 4*ulps(dtype))
						}
					}
				})
			})
		}
	}
}

// Two batch axes, each with a mask or a bias of its own, against a softmax for each query.
func TestAttentionLayouts(t *testing.T) {
	const outer, inner, heads, keyHeads, queries, keys, width, valueWidth = 2, 3, 4, 2, 5, 7, 3, 2
	for _, packed := range []bool{false, true} {
		g, o := graphtest.New(), op.AttentionOptions{Scale: 0.3}
		operand := func(heads, length, width int) (node, func(batch, head, i int) int) {
			if packed {
				return g.Normal(outer, inner, length, heads*width), func(b, h, i int) int { return ((b*length+i)*heads + h) * width }
			}
			return g.Normal(outer, inner, heads, length, width), func(b, h, i int) int { return ((b*heads+h)*length + i) * width }
		}
		q, qAt := operand(heads, queries, width)
		k, kAt := operand(keyHeads, keys, width)
		v, vAt := operand(keyHeads, keys, valueWidth)
		like, at := operand(heads, queries, valueWidth)
		mask := []int{1, 1, 0, 1, 1, 1, 0, 0, 1, 1, 1, 0, 1, 1}
		o.Mask, o.Bias = input(g, mask, outer, 1, 1, 1, keys), g.Normal(inner, heads, queries, keys)
		if packed {
			o.Heads = heads
		}
		y := must(o.Attention(q, k, v))
		if !slices.Equal(y.Shape(), like.Shape()) {
			t.Fatalf("the result has shape %v, want %v", y.Shape(), like.Shape())
		}

		all := graphtest.Run(t, y, q, k, v, o.Bias)
		want := make(floats, len(all[0]))
		for n := range outer * inner * heads * queries {
			b, h, i := n/queries/heads, n/queries%heads, n%queries
			scores := slices.Clone(all[4][n%(inner*heads*queries)*keys:][:keys])
			for j := range scores {
				for d := range width {
					scores[j] += o.Scale * all[1][qAt(b, h, i)+d] * all[2][kAt(b, h/2, j)+d]
				}
				scores[j] += math.Log(float64(mask[b/inner*keys+j]))
			}
			for j, p := range oracle.Softmax(scores) {
				for d := range valueWidth {
					want[at(b, h, i)+d] += p * all[3][vAt(b, h/2, j)+d]
				}
			}
		}
		graphtest.Within(t, "the result", all[0], want, 0, 1e-14)
	}
}

func TestAttentionGradients(t *testing.T) {
	for name, c := range map[string]struct {
		q, k, v, bias []int
		options       op.AttentionOptions
	}{
		"matrices":       {q: []int{3, 2}, k: []int{4, 2}, v: []int{4, 3}, bias: []int{3, 4}},
		"grouped":        {q: []int{2, 4, 3, 2}, k: []int{2, 2, 5, 2}, v: []int{2, 2, 5, 1}, bias: []int{4, 1, 5}, options: op.AttentionOptions{Causal: true}},
		"packed":         {q: []int{2, 5, 6}, k: []int{2, 3, 2}, v: []int{2, 3, 3}, bias: []int{2, 1, 5, 3}, options: op.AttentionOptions{Heads: 3, Scale: -2}},
		"two batch axes": {q: []int{2, 2, 1, 2, 2}, k: []int{2, 2, 1, 3, 2}, v: []int{2, 2, 1, 3, 2}, bias: []int{2, 1, 1, 1, 3}},
	} {
		t.Run(name, func(t *testing.T) {
			graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
				g, o := graphtest.New(), c.options
				q, k, v := g.Normal(c.q...), g.Normal(c.k...), g.Normal(c.v...)
				o.Bias = g.Normal(c.bias...)
				if _, err := (autodiff.CheckOptions{Machine: machine}).Check(must(o.Attention(q, k, v)), q, k, v, o.Bias); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

func TestAttentionToItself(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		x := graphtest.New().Normal(2, 4, 6)
		if _, err := (autodiff.CheckOptions{Machine: machine}).Check(must(op.AttentionOptions{Heads: 2, Causal: true}.Attention(x, x, x)), x); err != nil {
			t.Error(err)
		}
	})
}

// checkRoundsOnce requires that f and its gradients in half precision are those in float32, rounded.
func checkRoundsOnce(t *testing.T, shapes [][]int, f func(g graphtest.Graph, in []node) node) {
	t.Helper()
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		for _, half := range []tensor.Dtype{op.Float16, op.BFloat16} {
			var results [2][]floats
			for i, dtype := range []tensor.Dtype{half, tensor.Float32} {
				g := graphtest.New()
				var wrt, in []node
				for _, shape := range shapes {
					wrt = append(wrt, g.Normal(shape...))
					in = append(in, must(op.Cast(must(op.Cast(wrt[len(in)], half)), dtype)))
				}
				y := f(g, in)
				if y.Dtype() != dtype {
					t.Fatalf("the result is %v, want %v", y.Dtype(), dtype)
				}
				// Adding nothing keeps the Cast below from seeing a loss before it was rounded.
				y = must(op.LogAddExp(must(op.Cast(y, half)), must(op.Cast(g.Bind(gorgonia.NewF64(-inf)), half))))
				value, grads := graphtest.Backward(t, machine, must(op.Cast(y, tensor.Float64)), wrt...)
				results[i] = append(grads, value)
			}
			for k, want := range results[1] {
				graphtest.Near(t, half.String(), results[0][k], want, 0)
			}
		}
	})
}

func TestAttentionInHalfPrecision(t *testing.T) {
	checkRoundsOnce(t, [][]int{{2, 9, 4}, {1, 40, 4}, {1, 40, 3}, {9, 40}}, func(_ graphtest.Graph, in []node) node {
		return must(op.AttentionOptions{Bias: in[3], Causal: true}.Attention(in[0], in[1], in[2]))
	})
}

// Gorgonia's own Grad cannot add up gradients in half precision.
func TestFusedOperatorsShareAHalfOperand(t *testing.T) {
	checkRoundsOnce(t, [][]int{{20, 20}}, func(g graphtest.Graph, in []node) node {
		x, wide := in[0], func(n node) node { return must(op.Cast(n, tensor.Float32)) }
		attended := must(op.Cast(must(op.AttentionOptions{Bias: x}.Attention(x, x, x)), op.BFloat16))
		loss := must(op.LinearCrossEntropy(x, x, nil, input(g, make([]int, 20), 20)))
		sum := must(gorgonia.Add(must(gorgonia.Sum(wide(attended))), must(gorgonia.Sum(wide(x)))))
		return must(op.Cast(must(gorgonia.Add(sum, wide(loss))), x.Dtype()))
	})
}

// checkResized builds f for one set of lengths and runs it on another, as for a last short batch.
func checkResized(t *testing.T, built, run int, f func(g graphtest.Graph, length int) (y node, in []node)) {
	t.Helper()
	build := func(length int) (results, in []node) {
		y, in := f(graphtest.New(), length)
		wrt := slices.DeleteFunc(slices.Clone(in), func(n node) bool { return n.Dtype() != tensor.Float64 })
		grads, err := autodiff.VJP(y, y, wrt...)
		if err != nil {
			t.Fatal(err)
		}
		return append(grads, y), in
	}
	got, in := build(built)
	want, values := build(run)
	for i, n := range in {
		gorgonia.WithValue(values[i].Value())(n)
	}
	wanted := graphtest.Run(t, want...)
	for k, got := range graphtest.Run(t, got...) {
		graphtest.Near(t, "a result", got, wanted[k], 0)
	}
}

func TestAttentionOnOtherLengths(t *testing.T) {
	checkResized(t, 5, 3, func(g graphtest.Graph, n int) (node, []node) {
		in := []node{g.Normal(n, n+1, 4), g.Normal(n, 2*n, 2), g.Normal(n, 2*n, 3), g.Normal(2, 1, 2*n), input(g, []int{4, 0, 6, 5, 1}[:n], n)}
		return must(op.AttentionOptions{Heads: 2, Causal: true, Bias: in[3], Lengths: in[4]}.Attention(in[0], in[1], in[2])), in
	})
}

func TestFusedOperatorsOnOtherLengthsInHalfPrecision(t *testing.T) {
	half := func(n node) node { return must(op.Cast(n, op.Float16)) }
	for _, reduction := range []op.Reduction{op.Mean, op.None} {
		checkResized(t, 5, 3, func(g graphtest.Graph, n int) (node, []node) {
			in := []node{g.Normal(n, 4), g.Normal(4, 6), g.Normal(6), input(g, make([]int, n), n)}
			x := must(op.Attention(half(in[0]), half(in[0]), half(in[0])))
			loss := must(op.CrossEntropyOptions{Reduction: reduction}.LinearCrossEntropy(x, half(in[1]), half(in[2]), in[3]))
			return must(op.Cast(loss, tensor.Float64)), in
		})
	}
}

func TestAttentionOptionsMakeDistinctNodes(t *testing.T) {
	g := graphtest.New()
	x, square := g.Normal(4, 4), g.Normal(4, 4)
	seen := map[node]bool{}
	for _, o := range []op.AttentionOptions{{}, {Causal: true}, {Scale: 2}, {Heads: 2}, {Mask: square}, {Bias: square}, {Window: 2}, {Window: 3}, {Lengths: input(g, []int{2}, 1)}} {
		y := must(o.Attention(x, x, x))
		if seen[y] {
			t.Errorf("%+v gives the node of other options", o)
		}
		seen[y] = true
	}
}

// checkFirstOrderOnly requires an error that names the unfused form.
func checkFirstOrderOnly(t *testing.T, y, x node, unfused string) {
	t.Helper()
	_, err := autodiff.JVP(y, x, x)
	wantError(t, err, unfused)
	_, err = autodiff.HVP(must(op.LogSumExp(must(gorgonia.Square(y)))), x, x)
	wantError(t, err, unfused)
}

func TestAttentionErrors(t *testing.T) {
	g := graphtest.New()
	x, narrow := g.Normal(3, 4), input(g, make([]float32, 12), 3, 4)
	shaped := func(heads int, q, k, v []int) error {
		return errOf(op.AttentionOptions{Heads: heads}.Attention(g.Normal(q...), g.Normal(k...), g.Normal(v...)))
	}
	with := func(o op.AttentionOptions) error { return errOf(o.Attention(x, x, x)) }
	for want, err := range map[string]error{
		"op.Attention: k is nil":                                       errOf(op.Attention(x, nil, x)),
		"v has dtype float32; want float64":                            errOf(op.Attention(x, x, narrow)),
		"(4), (4) and (4): want the same number of axes":               shaped(0, []int{4}, []int{4}, []int{4}),
		"(3, 4), (5, 2) and (5, 2): queries and keys differ":           shaped(0, []int{3, 4}, []int{5, 2}, []int{5, 2}),
		"(3, 4), (5, 4) and (6, 4): want one value for each":           shaped(0, []int{3, 4}, []int{5, 4}, []int{6, 4}),
		"2 key heads do not divide 3 query heads":                      shaped(0, []int{3, 2, 4}, []int{2, 2, 4}, []int{2, 2, 4}),
		"their batch axes differ":                                      shaped(2, []int{3, 2, 4}, []int{2, 2, 4}, []int{2, 2, 4}),
		"Heads is 3, which does not divide":                            with(op.AttentionOptions{Heads: 3}),
		"Heads is -2":                                                  with(op.AttentionOptions{Heads: -2}),
		"k is not whole heads of width 2":                              shaped(2, []int{3, 4}, []int{3, 3}, []int{3, 3}),
		"v does not divide among 2 key heads":                          shaped(2, []int{3, 4}, []int{3, 4}, []int{3, 3}),
		"Window is -1":                                                 with(op.AttentionOptions{Window: -1}),
		"Lengths are float64 of shape (1)":                             with(op.AttentionOptions{Lengths: g.Normal(1)}),
		"Lengths are int of shape (3); want an integer":                with(op.AttentionOptions{Lengths: input(g, []int{1, 2, 3}, 3)}),
		"Scale is NaN":                                                 with(op.AttentionOptions{Scale: nan}),
		"Scale is 1e+39; want a finite float32":                        errOf(op.AttentionOptions{Scale: 1e39}.Attention(narrow, narrow, narrow)),
		"Mask has shape (3, 4), which does not broadcast to (1, 3, 3)": with(op.AttentionOptions{Mask: x}),
		"Bias has shape (3, 4), which does not broadcast":              with(op.AttentionOptions{Bias: x}),
		"Bias has dtype float32":                                       with(op.AttentionOptions{Bias: narrow}),
	} {
		wantError(t, err, want)
	}
	checkFirstOrderOnly(t, must(op.Attention(x, x, x)), x, "op.Softmax between two products")
}

func TestAttentionLengthOutOfRange(t *testing.T) {
	for length, want := range map[int32]string{4: "length 4 of sequence 1 is out of range for 3 keys", -1: "length -1 of sequence 1"} {
		g := graphtest.New()
		x := g.Normal(2, 1, 3, 4)
		must(op.AttentionOptions{Lengths: input(g, []int32{3, length}, 2)}.Attention(x, x, x))
		wantError(t, gorgonia.NewTapeMachine(g.ExprGraph).RunAll(), want)
	}
}

// A float32 copy of the large operand would take four bytes for each element.
func TestFusedOperatorsDoNotWidenWholeOperands(t *testing.T) {
	const length, width = 1 << 15, 64
	for name, apply := range map[string]func(g graphtest.Graph, row node, large []maxshift.BFloat16) (node, error){
		"Attention": func(g graphtest.Graph, q node, large []maxshift.BFloat16) (node, error) {
			cache := input(g, large, length, width)
			return op.Attention(q, cache, cache)
		},
		"LinearCrossEntropy": func(g graphtest.Graph, x node, large []maxshift.BFloat16) (node, error) {
			return op.LinearCrossEntropy(x, input(g, large, width, length), nil, input(g, []int{0}, 1))
		},
	} {
		g := graphtest.New()
		y := must(op.Cast(must(apply(g, input(g, make([]maxshift.BFloat16, width), 1, width), make([]maxshift.BFloat16, length*width))), tensor.Float32))
		if bytes := allocatedBy(func() { graphtest.Run(t, y) }); bytes > 3*length*width {
			t.Errorf("%s took %d bytes for an operand of %d elements", name, bytes, length*width)
		}
	}
}

func allocatedBy(f func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}
