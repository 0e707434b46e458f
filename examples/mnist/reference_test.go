package main

import (
	"math"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

// A reference is the paper's network in plain float64 loops. It shares no
// arithmetic with Gorgonia or op, whose graph the tests check against it.
type reference struct {
	// Filters, scale and shift of each block, then the dense layer and its bias.
	weights [][]float64
	// Running statistics by block and channel; nil to use those of the batch.
	mean, variance [][]float64
}

// planes are activations, indexed by image, channel and then y·side + x.
type planes [][][]float64

func newReference(w *weights) *reference {
	r := new(reference)
	for _, b := range w.blocks {
		r.weights = append(r.weights, widen(b.filters), widen(b.scale), widen(b.shift))
	}
	r.weights = append(r.weights, widen(w.dense), widen(w.bias))
	return r
}

func widen(t tensor.Tensor) []float64 {
	var wide []float64
	for _, v := range t.Data().([]float32) {
		wide = append(wide, float64(v))
	}
	return wide
}

func (r *reference) logits(set digits.Set) [][10]float64 {
	x := make(planes, set.Len())
	for i := range x {
		x[i] = [][]float64{make([]float64, 28*28)}
		for p, pixel := range set.Image(i) {
			x[i][0][p] = float64(pixel) / 255
		}
	}
	x = pool(r.normaliseAndRectify(0, convolve(x, r.weights[0], 8, 28)), 28)
	x = pool(r.normaliseAndRectify(1, convolve(x, r.weights[3], 16, 14)), 14)
	x = r.normaliseAndRectify(2, convolve(x, r.weights[6], 32, 7))

	logits := make([][10]float64, len(x))
	for i, image := range x {
		for class := range 10 {
			logits[i][class] = r.weights[10][class]
			for c, plane := range image {
				for p, v := range plane {
					logits[i][class] += v * r.weights[9][(c*49+p)*10+class]
				}
			}
		}
	}
	return logits
}

func (r *reference) loss(set digits.Set) float64 {
	var total float64
	for i, logits := range r.logits(set) {
		var sum float64
		for _, v := range logits {
			sum += math.Exp(v)
		}
		total += math.Log(sum) - logits[set.Labels[i]]
	}
	return total / float64(set.Len())
}

func convolve(x planes, filters []float64, channels, side int) planes {
	y := make(planes, len(x))
	for i, image := range x {
		for out := range channels {
			sum := make([]float64, side*side)
			for in, plane := range image {
				for k, weight := range filters[(out*len(image)+in)*9:][:9] {
					down, right := k/3-1, k%3-1
					for row := max(0, -down); row < min(side, side-down); row++ {
						for col := max(0, -right); col < min(side, side-right); col++ {
							sum[row*side+col] += weight * plane[(row+down)*side+col+right]
						}
					}
				}
			}
			y[i] = append(y[i], sum)
		}
	}
	return y
}

func (r *reference) normaliseAndRectify(block int, x planes) planes {
	scale, shift := r.weights[3*block+1], r.weights[3*block+2]
	for c := range scale {
		mean, variance := moments(x, c)
		if r.mean != nil {
			mean, variance = r.mean[block][c], r.variance[block][c]
		}
		gain := scale[c] / math.Sqrt(variance+normEpsilon)
		for _, image := range x {
			for p, v := range image[c] {
				image[c][p] = max(0, (v-mean)*gain+shift[c])
			}
		}
	}
	return x
}

func moments(x planes, channel int) (mean, variance float64) {
	var n, sum, squares float64
	for _, image := range x {
		for _, v := range image[channel] {
			n, sum, squares = n+1, sum+v, squares+v*v
		}
	}
	return sum / n, squares/n - sum*sum/(n*n)
}

func pool(x planes, side int) planes {
	for _, image := range x {
		for c, plane := range image {
			image[c] = nil
			for row := 0; row < side; row += 2 {
				for col := 0; col < side; col += 2 {
					p := row*side + col
					image[c] = append(image[c], max(plane[p], plane[p+1], plane[p+side], plane[p+side+1]))
				}
			}
		}
	}
	return x
}
