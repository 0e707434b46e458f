// Package figures draws the four figures of the paper's section 5 from the
// result of an audit: log-sum-exp against its bounds, each softmax against the
// shifted one, and the sum of each softmax with and without the division. They show
// every sampled vector on which the algorithms give a result, whether or not the
// bound applies. A panel with no points says why.
package figures

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/internal/atomicfile"
)

// Write draws the figures as PNG files in dir, which must exist, and returns
// their paths. The names start with the format's, so the figures of several
// formats can share a folder: fp16-logsumexp.png, fp16-softmax.png,
// fp16-sum-basic.png and fp16-sum-shifted.png. Each appears whole or not at all.
func Write(dir string, r accuracy.Result) (paths []string, err error) {
	for _, f := range layOut(r) {
		path := filepath.Join(dir, r.Format+"-"+f.name+".png")
		if err := atomicfile.Write(path, f.render); err != nil {
			return paths, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}

// A figure is a row of panels.
type figure struct {
	name   string
	panels []panel
}

func layOut(r accuracy.Result) []figure {
	const basic, shifted = accuracy.Basic, accuracy.Shifted
	return []figure{
		{"logsumexp", []panel{
			againstBound(r, basic, "Bound of Theorem 3.2 / u"),
			againstBound(r, shifted, "Bound of Theorem 4.2 / u"),
			againstEachOther(r, "Log-sum-exp", basic, shifted, logSumExpError),
		}},
		{"softmax", []panel{
			againstEachOther(r, "Softmax", shifted, basic, softmaxError),
			againstEachOther(r, "Softmax", shifted, accuracy.DivisionFree, softmaxError),
			againstEachOther(r, "Softmax", shifted, accuracy.DivisionFreeShifted, softmaxError),
		}},
		{"sum-basic", []panel{sums(r, basic, accuracy.DivisionFree)}},
		{"sum-shifted", []panel{sums(r, shifted, accuracy.DivisionFreeShifted)}},
	}
}

func logSumExpError(s accuracy.Sample, alg accuracy.Algorithm) float64 { return s.LogSumExp[alg].Error }
func softmaxError(s accuracy.Sample, alg accuracy.Algorithm) float64   { return s.Softmax[alg].Error }

func againstBound(r accuracy.Result, alg accuracy.Algorithm, xLabel string) panel {
	published, restored := series{name: "as published"}, series{name: "restored"}
	for _, s := range r.Samples {
		m := s.LogSumExp[alg]
		published.add(m.Bound.Published, m.Error)
		restored.add(m.Bound.Restored, m.Error)
	}
	p := panel{
		title:  title(r, fmt.Sprintf("Log-sum-exp, %v,", alg), published),
		xLabel: xLabel, yLabel: "Relative error / u",
		series: []series{published, restored}, diagonal: "error = bound",
		whyEmpty: whyEmpty(r, alg),
	}
	if alg == accuracy.Basic { // its bound needs no repair
		p.series = []series{{points: published.points}}
	}
	return p
}

func againstEachOther(r accuracy.Result, function string, x, y accuracy.Algorithm, errorOf func(accuracy.Sample, accuracy.Algorithm) float64) panel {
	var errs series
	for _, s := range r.Samples {
		errs.add(errorOf(s, x), errorOf(s, y))
	}
	return panel{
		title:  title(r, function, errs),
		xLabel: fmt.Sprintf("Error of %v / u", x), yLabel: fmt.Sprintf("Error of %v / u", y),
		series: []series{errs}, diagonal: "equal errors",
		whyEmpty: whyEmpty(r, x, y),
	}
}

func sums(r accuracy.Result, dividing, divisionFree accuracy.Algorithm) panel {
	with, without := series{name: dividing.String()}, series{name: divisionFree.String()}
	for _, s := range r.Samples {
		with.add(float64(s.Index+1), s.Softmax[dividing].SumError)
		without.add(float64(s.Index+1), s.Softmax[divisionFree].SumError)
	}
	return panel{
		title:  title(r, "Sum of the computed softmax", with),
		xLabel: "Vector", yLabel: "(Sum − 1) / u",
		series:   []series{without, with},
		whyEmpty: whyEmpty(r, dividing),
	}
}

// whyEmpty returns what to say if a panel of these algorithms has no points.
func whyEmpty(r accuracy.Result, algorithms ...accuracy.Algorithm) string {
	switch {
	case r.Vectors == 0:
		return "there are no vectors"
	case r.NonFiniteInputs == r.Vectors:
		return "every vector holds NaN, +Inf or only −Inf"
	case r.InputOverflows == r.Vectors:
		return "every vector is out of the format's range"
	case len(r.Samples) == 0:
		return "no vector is finite in the format"
	}
	for _, alg := range algorithms {
		if !slices.ContainsFunc(r.Samples, func(s accuracy.Sample) bool { return !math.IsNaN(softmaxError(s, alg)) }) {
			return fmt.Sprintf("the %v algorithm\noverflows or underflows on every vector", alg)
		}
	}
	return "on every vector an algorithm fails,\nor an error or a bound is infinite"
}

func title(r accuracy.Result, subject string, shown series) string {
	return fmt.Sprintf("%s in %s\n%d of %d vectors", subject, r.Format, len(shown.points), r.Vectors)
}

func (f figure) render(w io.Writer) error {
	const pad = 4 * vg.Millimeter
	img := vgimg.NewWith(vgimg.UseWH(12*vg.Inch, 4.4*vg.Inch), vgimg.UseDPI(120))
	tiles := draw.Tiles{Rows: 1, Cols: len(f.panels), PadX: 2 * pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, p := range f.panels {
		p.plot().Draw(tiles.At(draw.New(img), i, 0))
	}
	_, err := vgimg.PngCanvas{Canvas: img}.WriteTo(w)
	return err
}
