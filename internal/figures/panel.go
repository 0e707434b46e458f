package figures

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Series differ in shape as well as colour, for the colour-blind and for print.
var (
	glyphs = []draw.GlyphStyle{
		{Color: color.NRGBA{R: 0x00, G: 0x72, B: 0xb2, A: 0xc0}, Radius: 2, Shape: draw.CrossGlyph{}},
		{Color: color.NRGBA{R: 0xe6, G: 0x8a, B: 0x00, A: 0xc0}, Radius: 1.8, Shape: draw.RingGlyph{}},
	}
	referenceStyle = draw.LineStyle{Color: color.NRGBA{R: 0xc0, A: 0xff}, Width: 1.2}
)

// A panel is one scatter plot with a reference line.
type panel struct {
	title, xLabel, yLabel string
	series                []series
	// diagonal names the line y = x. Without it the line is y = 0.
	diagonal string
}

type series struct {
	name   string
	points plotter.XYs
}

// add appends a point, unless it marks a failure or is too large to lay out.
func (s *series) add(x, y float64) {
	if math.Abs(x) < 1e100 && math.Abs(y) < 1e100 {
		s.points = append(s.points, plotter.XY{X: x, Y: y})
	}
}

func (p panel) plot() (*plot.Plot, error) {
	plt := plot.New()
	plt.Title.Text, plt.X.Label.Text, plt.Y.Label.Text = p.title, p.xLabel, p.yLabel
	plt.Title.Padding = 2 * vg.Millimeter
	plt.Legend.Top = true
	plt.X.Tick.Marker, plt.Y.Tick.Marker = roundTicks{}, roundTicks{}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 0xe4}, color.Gray{Y: 0xe4}
	plt.Add(grid)

	// The axes start out around the origin, so an empty panel has some too.
	plt.X.Min, plt.X.Max, plt.Y.Min, plt.Y.Max = 0, 1, 0, 1
	for i, s := range p.series {
		scatter, err := plotter.NewScatter(s.points)
		if err != nil {
			return nil, err
		}
		scatter.GlyphStyle = glyphs[i]
		plt.Add(scatter)
		if s.name != "" {
			plt.Legend.Add(s.name, scatter)
		}
	}

	plt.X.Max *= 1.03 // no point is cut by the edge
	line, name := plotter.XYs{{X: 0}, {X: plt.X.Max}}, "sum = 1"
	if p.diagonal != "" {
		compress(&plt.X)
		compress(&plt.Y)
		line, name = diagonal(min(plt.X.Max, plt.Y.Max)), p.diagonal
	}
	leaveRoomForLegend(&plt.Y, len(p.series)+1)
	reference := &plotter.Line{XYs: line, LineStyle: referenceStyle}
	plt.Add(reference)
	plt.Legend.Add(name, reference)
	return plt, nil
}

// diagonal returns y = x up to end, in steps that stay smooth on any scale.
func diagonal(end float64) plotter.XYs {
	const steps = 200
	line := make(plotter.XYs, steps+1)
	for i := range line {
		v := min(end, math.Sinh(math.Asinh(end)*float64(i)/steps))
		line[i] = plotter.XY{X: v, Y: v}
	}
	return line
}

func leaveRoomForLegend(y *plot.Axis, entries int) {
	stretch := 1 + 0.075*float64(entries)
	if _, ok := y.Scale.(asinhScale); ok {
		y.Max = math.Sinh(math.Asinh(y.Max) * stretch)
	} else {
		y.Max = y.Min + (y.Max-y.Min)*stretch
	}
}
