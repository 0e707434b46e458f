package main

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"math"
	"os"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// Errors outside these limits are drawn at them.
const leastULP, mostULP = 0.1, 1e10

// contractULP is the numerical contract of the forward functions.
const contractULP = 4

// A series is the marks of one library.
type series struct {
	library
	style draw.GlyphStyle
}

// plotted has Okabe and Ito's colours, and a shape each so that colour is not needed.
var plotted = []series{
	{ours, glyph(0xd55e00, draw.CircleGlyph{})},
	{oursExact, glyph(0xd55e00, draw.PyramidGlyph{})},
	{onnxRuntime, glyph(0x0072b2, draw.SquareGlyph{})},
	{oneDNN, glyph(0x56b4e9, draw.BoxGlyph{})},
	{pyTorch, glyph(0x009e73, draw.TriangleGlyph{})},
	{sciPy, glyph(0xcc79a7, draw.RingGlyph{})},
	{gorgonia, glyph(0x000000, draw.CrossGlyph{})},
	{gonum, glyph(0xe69f00, draw.PlusGlyph{})},
}

func rgb(hex uint32) color.Color {
	return color.RGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 0xff}
}

func glyph(colour uint32, shape draw.GlyphDrawer) draw.GlyphStyle {
	return draw.GlyphStyle{Color: rgb(colour), Radius: 3.2, Shape: shape}
}

// writePlot draws a panel for each type and function, with a mark for each
// library and shape.
func writePlot(path string, cells []cell) error {
	var panels [][]*plot.Plot
	for _, t := range bothTypes {
		var row []*plot.Plot
		for _, f := range forward {
			if own := keep(cells, func(c cell) bool { return c.Type == t && c.Function == f }); len(own) > 0 {
				row = append(row, panel(t, f, own))
			}
		}
		if len(row) > 0 {
			panels = append(panels, row)
		}
	}
	if len(panels) == 0 {
		return errors.New("nothing to plot: the filters leave no cell of the float32, float64 or exact suite")
	}

	const side, legendWidth = 230, 125
	tiles := draw.Tiles{Rows: len(panels), Cols: len(panels[0]), PadX: 12, PadY: 12, PadTop: 6, PadBottom: 6, PadLeft: 6, PadRight: legendWidth}
	image := vgimg.NewWith(vgimg.UseWH(vg.Length(tiles.Cols*side+legendWidth), vg.Length(tiles.Rows*side)), vgimg.UseDPI(144))
	canvas := draw.New(image)
	for i, row := range plot.Align(panels, tiles, canvas) {
		for k, tile := range row {
			panels[i][k].Draw(tile)
		}
	}
	legend(cells).Draw(draw.Crop(canvas, canvas.Size().X-legendWidth+8, 0, 0, -24))
	return writePNG(path, image)
}

func writePNG(path string, image *vgimg.Canvas) error {
	var png bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&png); err != nil {
		return err
	}
	return os.WriteFile(path, png.Bytes(), 0o666)
}

var limitStyle = draw.LineStyle{Color: color.Gray{0x80}, Width: 0.7, Dashes: []vg.Length{3, 3}}

func panel(t job.Type, f job.Function, cells []cell) *plot.Plot {
	p := plot.New()
	p.Title.Text = fmt.Sprint(t, " ", f)
	p.X.Label.Text, p.Y.Label.Text = "nanoseconds per element", "worst error in ULP"
	for _, l := range slices.Backward(plotted) { // ours on top
		if xys := marks(l.library, cells); len(xys) > 0 {
			p.Add(&plotter.Scatter{XYs: xys, GlyphStyle: l.style})
		}
	}
	p.Y.Min, p.Y.Max = min(p.Y.Min, 1), max(p.Y.Max, contractULP)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decades)
		axis.Min = math.Pow(10, math.Floor(math.Log10(axis.Min)))
		axis.Max = math.Pow(10, math.Floor(math.Log10(axis.Max))+1)
	}
	p.Add(&plotter.Line{XYs: plotter.XYs{{X: p.X.Min, Y: contractULP}, {X: p.X.Max, Y: contractULP}}, LineStyle: limitStyle})
	return p
}

// decades returns a tick for each power of ten between two of them.
func decades(from, to float64) []plot.Tick {
	var ticks []plot.Tick
	for k := math.Round(math.Log10(from)); k <= math.Round(math.Log10(to)); k++ {
		tick := plot.Tick{Value: math.Pow(10, k), Label: fmt.Sprint("1e", k)}
		if k < 4 {
			tick.Label = fmt.Sprintf("%.4g", tick.Value)
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

// marks returns l's fastest result at each job, which two suites may share.
func marks(l library, cells []cell) plotter.XYs {
	var xys plotter.XYs
	for _, same := range groups(cells, cell.String) {
		results := slices.Concat(collect(same, func(c cell) []result { return c.results })...)
		r := fastest(keep(results, func(r result) bool { return r.worker == l.worker && r.form == l.form }))
		if !math.IsNaN(r.ulp) {
			xys = append(xys, plotter.XY{X: perElement.of(same[0].Job, r), Y: min(max(r.ulp, leastULP), mostULP)})
		}
	}
	return xys
}

func legend(cells []cell) *plot.Legend {
	legend := plot.NewLegend()
	legend.Top, legend.Left, legend.Padding = true, true, 4
	legend.TextStyle.Font.Size = 10
	for _, l := range plotted {
		if len(marks(l.library, cells)) > 0 {
			legend.Add(l.name, &plotter.Scatter{GlyphStyle: l.style})
		}
	}
	legend.Add(fmt.Sprint(contractULP, " ULP"), &plotter.Line{LineStyle: limitStyle})
	return &legend
}
