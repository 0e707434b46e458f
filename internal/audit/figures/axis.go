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
// It returns the function that places a value on the axis: asinh, which is linear
// near zero and logarithmic beyond 1, or else the identity. Setting axis.Scale
// instead would make gonum shrink the panel around an off-centre label.
func compress(axis *plot.Axis, largest float64) func(float64) float64 {
	if largest <= 50 {
		return identity
	}
	axis.Tick.Marker = asinhTicks{}
	axis.Label.Text += " (log scale above 1)"
	return math.Asinh
}

func identity(v float64) float64 { return v }

// asinhTicks marks zero and powers of ten on a compressed axis.
type asinhTicks struct{}

func (asinhTicks) Ticks(_, high float64) []plot.Tick {
	ticks := []plot.Tick{tick(0)}
	decades := int(math.Log10(math.Sinh(high)))
	step := decades/6 + 1
	for exp := step - 1; exp <= decades; exp += step {
		t := tick(math.Pow10(exp))
		t.Value = math.Asinh(t.Value)
		ticks = append(ticks, t)
	}
	return ticks
}
