package attention

import (
	"cmp"
	"math"
	"math/big"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// An arithmetic is float64, which is exact enough for float32, or math/big.
type arithmetic[N any] struct {
	of       func(float64) N
	float    func(N) float64
	add, mul func(N, N) N
	div      func(N, N) N
	exp      func(N) N
}

var (
	inFloat64 = arithmetic[float64]{
		func(x float64) float64 { return x }, func(x float64) float64 { return x },
		func(x, y float64) float64 { return x + y }, func(x, y float64) float64 { return x * y },
		func(x, y float64) float64 { return x / y }, math.Exp,
	}
	inBig = arithmetic[*big.Float]{
		oracle.Big, func(x *big.Float) float64 { f, _ := x.Float64(); return f },
		func(x, y *big.Float) *big.Float { return new(big.Float).Add(x, y) },
		func(x, y *big.Float) *big.Float { return new(big.Float).Mul(x, y) },
		func(x, y *big.Float) *big.Float { return new(big.Float).Quo(x, y) }, oracle.Exp,
	}
)

// An exact is an array's right values, and for each the sum of its terms'
// magnitudes, each times the condition of its weight.
type exact struct{ values, scales []float64 }

// outcomes are the result and the gradients in q, k, v and the bias.
type outcomes[E any] [5]E

var outcomeNames = outcomes[string]{"out", "dq", "dk", "dv", "dbias"}

// reference follows the definition, one query at a time.
func reference[T array.Float, N any](in arithmetic[N], c *trial[T]) (results outcomes[exact]) {
	p, grad, scale := &c.Problem, c.grad, cmp.Or(c.Scale, 1/math.Sqrt(float64(c.Width)))
	var sums outcomes[[]N]
	for r, n := range []int{len(grad), len(c.q), len(c.k), len(c.v), p.Bias.Len()} {
		sums[r], results[r] = make([]N, n), exact{make([]float64, n), make([]float64, n)}
		for i := range n {
			sums[r][i] = in.of(0)
		}
	}
	times := func(x N, y T) N { return in.mul(x, in.of(float64(y))) }
	dot := func(x, y []T) (sum N, size float64) {
		sum = in.of(0)
		for i := range x {
			sum, size = in.add(sum, times(in.of(float64(x[i])), y[i])), size+math.Abs(float64(x[i]*y[i]))
		}
		return sum, size
	}
	addRow := func(r, at int, factor N, size float64, row []T) {
		for i, v := range row {
			sums[r][at+i] = in.add(sums[r][at+i], times(factor, v))
			results[r].scales[at+i] += size * math.Abs(float64(v))
		}
	}
	place := func(batch, head, heads, i, length int) int {
		if p.Packed {
			return (batch*length+i)*heads + head
		}
		return (batch*heads+head)*length + i
	}

	// A weight below a rounding of this may count as zero.
	negligible := map[array.Kind]float64{array.Float32: 0x1p-75, array.Float64: 0x1p-846}[array.KindOf[T]()]

	type key struct {
		k, v, bias int
		weight, dp N
		dpSize     float64
	}
	for n := range p.Batch * p.Heads * p.Queries {
		batch, head, i := n/p.Queries/p.Heads, n/p.Queries%p.Heads, n%p.Queries
		at := place(batch, head, p.Heads, i, p.Queries)
		q, g := c.q[at*p.Width:][:p.Width], grad[at*p.ValueWidth:][:p.ValueWidth]
		index := func(o Broadcast, j int) int { return batch*o.Sequence + head*o.Head + i*o.Query + j*o.Key }

		var seen []key
		top, condition := math.Inf(-1), 1.0
		length := p.Keys
		if p.Lengths != nil {
			length = p.Lengths[batch]
		}
		for j := range length {
			ahead := j - (i + length - p.Queries)
			if p.Causal && ahead > 0 || p.Window > 0 && max(ahead, -ahead) >= p.Window {
				continue
			}
			bias := 0.0
			if p.Bias.Present() {
				bias = p.Bias.At(index(p.Bias, j))
			}
			if p.Mask.Present() && p.Mask.At(index(p.Mask, j)) == 0 || math.IsInf(bias, -1) {
				continue
			}
			row := place(batch, head/(p.Heads/p.KeyHeads), p.KeyHeads, j, p.Capacity)
			s := key{k: row * p.Width, v: row * p.ValueWidth, bias: index(p.Bias, j)}
			score, size := dot(q, c.k[s.k:])
			s.weight = in.add(in.mul(score, in.of(scale)), in.of(bias))
			s.dp, s.dpSize = dot(g, c.v[s.v:])
			top, condition = max(top, in.float(s.weight)), max(condition, 1+size*math.Abs(scale)+math.Abs(bias))
			seen = append(seen, s)
		}
		total, mean, meanSize := in.of(0), in.of(0), 0.0
		for j := range seen {
			seen[j].weight = in.exp(in.add(seen[j].weight, in.of(-top)))
			total = in.add(total, seen[j].weight)
		}
		for j := range seen {
			s := &seen[j]
			s.weight = in.div(s.weight, total)
			mean, meanSize = in.add(mean, in.mul(s.weight, s.dp)), meanSize+in.float(s.weight)*s.dpSize
		}
		for _, s := range seen {
			size := (in.float(s.weight) + negligible) * condition
			ds, dsSize := in.mul(s.weight, in.add(s.dp, times(mean, -1))), size*(s.dpSize+meanSize)
			addRow(0, at*p.ValueWidth, s.weight, size, c.v[s.v:][:p.ValueWidth])
			addRow(1, at*p.Width, in.mul(ds, in.of(scale)), dsSize*math.Abs(scale), c.k[s.k:][:p.Width])
			addRow(2, s.k, in.mul(ds, in.of(scale)), dsSize*math.Abs(scale), q)
			addRow(3, s.v, s.weight, size, g)
			if p.Bias.Present() {
				addRow(4, s.bias, ds, dsSize, []T{1})
			}
		}
	}
	for r := range sums {
		for i, sum := range sums[r] {
			results[r].values[i] = in.float(sum)
		}
	}
	return results
}
