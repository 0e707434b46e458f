package figures

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// roundTicks marks the multiples of 1, 2 or 5 times a power of ten, so zero is
// always among them.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	const most = 8
	power := math.Pow10(int(math.Floor(math.Log10((high - low) / most))))
	step := power
	for _, factor := range []float64{2, 5, 10} {
		if (high-low)/step > most {
			step = factor * power
		}
	}
	for i := int(math.Ceil(low / step)); float64(i)*step <= high; i++ {
		ticks = append(ticks, tick(float64(i)*step))
	}
	return ticks
}

func tick(v float64) plot.Tick {
	return plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 6, 64)}
}

// compress keeps a few large values from pressing all others against the origin.
func compress(axis *plot.Axis) {
	if axis.Max > 50 {
		axis.Scale, axis.Tick.Marker = asinhScale{}, asinhScale{}
		axis.Label.Text += " (log scale above 1)"
	}
}

// asinhScale is linear near zero, which it can show, and logarithmic beyond 1.
type asinhScale struct{}

func (asinhScale) Normalize(low, high, x float64) float64 {
	return plot.LinearScale{}.Normalize(math.Asinh(low), math.Asinh(high), math.Asinh(x))
}

func (asinhScale) Ticks(_, high float64) []plot.Tick {
	ticks := []plot.Tick{tick(0)}
	decades := int(math.Log10(high))
	step := decades/6 + 1
	for exp := step - 1; exp <= decades; exp += step {
		ticks = append(ticks, tick(math.Pow10(exp)))
	}
	return ticks
}
