package exact

import (
	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// In each of these, g is the gradient in the function's result, and dst, which
// gets the gradient in its input, may be any operand of its own size. Sums run
// in the order of the elements, so that zeros among them change nothing.

// times returns a·b, which is zero if a is, whatever b holds. It is never fused.
func times(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return float64(a * b)
}

// SoftmaxBackward stores y·(g − Σ y·g)/temperature, where y.X is the softmax.
// Where y is zero, g has no effect.
func SoftmaxBackward(dst, g array.Array, y array.Input) {
	eachBatch(y, func(b *batch) {
		p, upstream := b.load(y.X), b.load(g)
		for k := range b.lanes {
			softmaxGradient(b.row(p, k), b.row(upstream, k), temperatureOf(&y))
		}
		b.store(dst, b.masked(upstream, 0))
	})
}

// split returns g at the dominant class, or zero if none is, and over the other
// classes the sums of p, and of g or p·g.
func split(p, g []float64, products bool) (pivot, rest, sum float64) {
	var rests, sums dd.Float
	for j, term := range g {
		if p[j] > pass.Dominant {
			pivot = term
			continue
		}
		if products {
			term = times(p[j], term)
		}
		if rests = rests.Plus(p[j]); term != 0 {
			sums = sums.Plus(term)
		}
	}
	return pivot, rests.Float64(), sums.Float64()
}

// softmaxGradient overwrites g.
func softmaxGradient(p, g []float64, temperature float64) {
	pivot, rest, dot := split(p, g, true)
	mean := dot - float64(pivot*rest)
	for j := range g {
		g[j] = times(p[j], g[j]-pivot-mean) / temperature
	}
}

// LogSoftmaxBackward stores (g − softmax·Σ g)/temperature.
func LogSoftmaxBackward(dst, g array.Array, in array.Input) {
	eachBatch(in, func(b *batch) { finishLogSoftmax(b, dst, g, b.evaluate(softmaxFunction)) })
}

func finishLogSoftmax(b *batch, dst, g array.Array, p []float64) {
	upstream := b.masked(b.load(g), 0)
	for k := range b.lanes {
		logSoftmaxGradient(b.row(p, k), b.row(upstream, k), 1, temperatureOf(b.in))
	}
	b.store(dst, b.masked(upstream, 0))
}

// logSoftmaxGradient overwrites g with gain·(g − p·Σ g)/temperature, or with zeros if p is all zeros.
func logSoftmaxGradient(p, g []float64, gain, temperature float64) {
	pivot, rest, others := split(p, g, false)
	empty := rest == 0
	for j, v := range p {
		if v > pass.Dominant {
			g[j], empty = times(gain, float64(pivot*rest)-float64(v*others))/temperature, false
		} else {
			g[j] = times(gain, g[j]-float64(v*(others+pivot))) / temperature
		}
	}
	if empty {
		clear(g)
	}
}

// LogSumExpBackward stores g·softmax, where g has an element for each lane.
func LogSumExpBackward(dst, g array.Array, in array.Input) {
	eachBatch(in, func(b *batch) {
		p := b.evaluate(softmaxFunction)
		for k := range b.lanes {
			gain, row := g.At((b.lane+k)%g.Len()), b.row(p, k)
			for j, v := range row {
				row[j] = times(v, gain)
			}
		}
		b.store(dst, b.masked(p, 0))
	})
}
