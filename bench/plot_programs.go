package main

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

var programTitles = map[job.Function]string{
	job.GPT:          "A small GPT",
	job.TiedOutput:   "Tied output layer",
	job.Contrastive:  "Contrastive loss",
	job.CRF:          "CRF forward algorithm",
	job.LogProduct:   "Matrix product in log space",
	job.Mixture:      "Mixture model",
	job.Sinkhorn:     "Sinkhorn iterations",
	job.Distillation: "Distillation",
}

// A barSeries is each program's ratio on one number of threads.
type barSeries struct {
	name   string
	ratios map[job.Function]float64
}

// programBars takes the geometric mean of each program's cells.
func (s section) programBars(cells []cell) barSeries {
	bars := barSeries{threadsInWords(s.subjects[0].threads), map[job.Function]float64{}}
	for _, same := range groups(cells, func(c cell) job.Function { return c.Function }) {
		if ratio := geometricMean(s.ratios(0, same...)); !math.IsNaN(ratio) {
			bars.ratios[same[0].Function] = ratio
		}
	}
	return bars
}

type barStyle struct{ fill, text color.Color }

// barStyles have Okabe and Ito's blues, which also differ in lightness.
var barStyles = []barStyle{{rgb(0x0072b2), color.White}, {rgb(0x56b4e9), color.Black}}

const barWidth, legendHeight vg.Length = 12, 24

// writeProgramsPlot draws a row for each program, with a bar for each series.
func writeProgramsPlot(path string, series []barSeries) error {
	programs := keep(job.Programs, func(f job.Function) bool {
		return slices.ContainsFunc(series, func(s barSeries) bool { return s.ratios[f] > 0 })
	})
	if len(programs) == 0 {
		return errors.New("nothing to plot: no program has a time from both maxshift and PyTorch")
	}
	slices.Reverse(programs) // the axis counts upward

	p := plot.New()
	p.Title.Text, p.Title.Padding = "Whole programs with gradients: Gorgonia with maxshift, against PyTorch", legendHeight+6
	p.X.Label.Text = "PyTorch's time over ours (beyond the dashed line, ours is faster)"
	p.NominalY(collect(programs, func(f job.Function) string { return programTitles[f] })...)
	p.Y.Min, p.Y.Max = -0.5, float64(len(programs))-0.5
	p.Add(&plotter.Line{XYs: plotter.XYs{{X: 1, Y: p.Y.Min}, {X: 1, Y: p.Y.Max}}, LineStyle: limitStyle})
	longest := largest(slices.Concat(collect(series, func(s barSeries) []float64 { return slices.Collect(maps.Values(s.ratios)) })...))
	p.X.Min, p.X.Max = 0, 1.05*max(1, longest)
	for i, s := range series {
		offset := barWidth * vg.Length(len(series)-1-2*i) / 2
		if err := s.add(p, programs, offset, barStyles[i%len(barStyles)]); err != nil {
			return err
		}
	}
	p.X.Tick.Marker = plot.TickerFunc(multiples)
	p.Legend.Top, p.Legend.YOffs, p.Legend.Padding, p.Legend.TextStyle.Font.Size = true, legendHeight, 2, 10

	const width, rowHeight, frame, margin = 520, 34, 90, 8
	image := vgimg.NewWith(vgimg.UseWH(width, vg.Length(len(programs)*rowHeight+frame)), vgimg.UseDPI(144))
	p.Draw(draw.Crop(draw.New(image), margin, -margin, margin, -margin))
	return writePNG(path, image)
}

// add draws the bars with their values, offset from the middle of their rows.
func (s barSeries) add(p *plot.Plot, programs []job.Function, offset vg.Length, style barStyle) error {
	ratios := collect(programs, func(f job.Function) float64 { return s.ratios[f] })
	var ends plotter.XYLabels
	for row, ratio := range ratios {
		ends.XYs = append(ends.XYs, plotter.XY{X: ratio, Y: float64(row)})
		ends.Labels = append(ends.Labels, " "+times(cmp.Or(ratio, math.NaN()))+" ")
	}
	bars, errBars := plotter.NewBarChart(plotter.Values(ratios), barWidth)
	labels, errLabels := plotter.NewLabels(ends)
	if err := errors.Join(errBars, errLabels); err != nil {
		return err
	}
	bars.Horizontal, bars.Offset, bars.Color, bars.LineStyle.Width = true, offset, style.fill, 0
	labels.Offset = vg.Point{Y: offset}
	for row, ratio := range ratios {
		text := &labels.TextStyle[row]
		text.YAlign = draw.YCenter
		if ratio > p.X.Max/10 { // the label fits inside, where the dashed line cannot cross it
			text.XAlign, text.Color = draw.XRight, style.text
		}
	}
	p.Add(bars, labels)
	p.Legend.Add(s.name, bars)
	return nil
}

// multiples returns at most about ten ticks, from zero on.
func multiples(_, to float64) (ticks []plot.Tick) {
	step := math.Ceil(to / 10)
	if to < 5 {
		step = 0.5
	}
	for v := 0.0; v <= to; v += step {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprint(v, "×")})
	}
	return ticks
}
