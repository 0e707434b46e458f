package figures

import (
	"image/color"
	"math"
	"slices"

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
	// whyEmpty is shown if no series has a point.
	whyEmpty string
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

func (p panel) plot() *plot.Plot {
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
	corner := p.corner()
	line, name := plotter.XYs{{X: 0}, {X: corner.X}}, "sum = 1"
	placeX, placeY := identity, identity
	if p.diagonal != "" {
		line, name = diagonal(min(corner.X, corner.Y)), p.diagonal
		placeX, placeY = compress(&plt.X, corner.X), compress(&plt.Y, corner.Y)
	}
	place := func(points plotter.XYs) (placed plotter.XYs) {
		for _, point := range points {
			placed = append(placed, plotter.XY{X: placeX(point.X), Y: placeY(point.Y)})
		}
		return placed
	}

	for i, s := range p.series {
		scatter := &plotter.Scatter{XYs: place(s.points), GlyphStyle: glyphs[i]}
		plt.Add(scatter)
		if s.name != "" {
			plt.Legend.Add(s.name, scatter)
		}
	}
	reference := &plotter.Line{XYs: place(line), LineStyle: referenceStyle}
	plt.Add(reference)
	plt.Legend.Add(name, reference)
	if p.isEmpty() {
		plt.Add(notice("Nothing to show:\n" + p.whyEmpty))
	}

	// Leave room for the outermost point, and above it for the legend.
	plt.X.Max *= 1.03
	plt.Y.Max += 0.075 * float64(len(p.series)+1) * (plt.Y.Max - plt.Y.Min)
	return plt
}

func (p panel) isEmpty() bool {
	return !slices.ContainsFunc(p.series, func(s series) bool { return len(s.points) > 0 })
}

// A notice is text on a white ground in the middle of a panel.
type notice string

func (n notice) Plot(c draw.Canvas, plt *plot.Plot) {
	style := plt.Title.TextStyle
	style.XAlign, style.YAlign = draw.XCenter, draw.YCenter
	c.SetColor(color.White)
	c.Fill(style.Rectangle(string(n)).Add(c.Center()).Path())
	c.FillText(style, c.Center(), string(n))
}

// corner returns the largest coordinates in the panel, or 1 if that is more.
func (p panel) corner() plotter.XY {
	corner := plotter.XY{X: 1, Y: 1}
	for _, s := range p.series {
		for _, point := range s.points {
			corner = plotter.XY{X: max(corner.X, point.X), Y: max(corner.Y, point.Y)}
		}
	}
	return corner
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
