package figures

import (
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	"github.com/maxshift-go/maxshift/accuracy"
)

func audit(f accuracy.Format, vectors ...[]float64) accuracy.Result {
	a := accuracy.NewAudit(f)
	for _, x := range vectors {
		a.Add(x)
	}
	return a.Result()
}

func TestPanelsPlotWhatTheirAxesSay(t *testing.T) {
	s := accuracy.Sample{
		Index: 41,
		LogSumExp: [2]accuracy.Measurement{
			{Error: 1, Bound: accuracy.Bound{Published: 2, Restored: 2}},
			{Error: 3, Bound: accuracy.Bound{Published: 4, Restored: 5}},
		},
		Softmax: [4]accuracy.Measurement{{Error: 6, SumError: -6}, {Error: 7, SumError: -7}, {Error: 8, SumError: -8}, {Error: 9, SumError: -9}},
	}
	want := map[string]plotter.XY{
		"Bound of Theorem 3.2 / u|Relative error / u|":             {X: 2, Y: 1},
		"Bound of Theorem 4.2 / u|Relative error / u|as published": {X: 4, Y: 3},
		"Bound of Theorem 4.2 / u|Relative error / u|restored":     {X: 5, Y: 3},
		"Error of basic / u|Error of shifted / u|":                 {X: 1, Y: 3},
		"Error of shifted / u|Error of basic / u|":                 {X: 7, Y: 6},
		"Error of shifted / u|Error of division-free / u|":         {X: 7, Y: 8},
		"Error of shifted / u|Error of division-free shifted / u|": {X: 7, Y: 9},
		"Vector|(Sum − 1) / u|basic":                               {X: 42, Y: -6},
		"Vector|(Sum − 1) / u|shifted":                             {X: 42, Y: -7},
		"Vector|(Sum − 1) / u|division-free":                       {X: 42, Y: -8},
		"Vector|(Sum − 1) / u|division-free shifted":               {X: 42, Y: -9},
	}
	for _, f := range layOut(accuracy.Result{Samples: []accuracy.Sample{s}}) {
		for _, p := range f.panels {
			for _, series := range p.series {
				key := p.xLabel + "|" + p.yLabel + "|" + series.name
				if !slices.Equal(series.points, plotter.XYs{want[key]}) {
					t.Errorf("%s: got %v; want %v", key, series.points, want[key])
				}
				delete(want, key)
			}
		}
	}
	if len(want) > 0 {
		t.Errorf("not plotted: %v", want)
	}
}

func TestEveryFigureShowsItsReferenceLine(t *testing.T) {
	for name, r := range map[string]accuracy.Result{
		"no vectors": audit(accuracy.FP16),
		"extremes":   audit(accuracy.FP16, []float64{1, 2}, []float64{0}, []float64{0, -200}, []float64{0, -700}, []float64{1000, 1000}, []float64{math.NaN()}),
	} {
		paths, err := Write(t.TempDir(), r)
		if err != nil || len(paths) != 4 {
			t.Fatalf("%s: got %v, %v", name, paths, err)
		}
		for _, path := range paths {
			if n := redPixels(t, path); n < 600 { // the legends alone have fewer
				t.Errorf("%s: %s has %d red pixels", name, filepath.Base(path), n)
			}
		}
	}
}

func redPixels(t *testing.T, path string) (n int) {
	t.Helper()
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	img, err := png.Decode(f)
	if err != nil {
		t.Fatal(err)
	}
	for y := range img.Bounds().Dy() {
		for x := range img.Bounds().Dx() {
			if r, g, b, _ := img.At(x, y).RGBA(); r > 0xb000 && g < 0x6000 && b < 0x6000 {
				n++
			}
		}
	}
	return n
}

func TestTicksAreRound(t *testing.T) {
	for want, ends := range map[string][2]float64{
		"-5 0 5 10":           {-9.6, 14},
		"0 0.2 0.4 0.6 0.8 1": {0, 1.1},
	} {
		var labels []string
		for _, tick := range (roundTicks{}).Ticks(ends[0], ends[1]) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("%v: got %s; want %s", ends, got, want)
		}
	}
}

func TestAnEmptyPanelSaysWhy(t *testing.T) {
	for cause, x := range map[string][]float64{
		"holds NaN": {math.NaN(), 1}, "out of the format's range": {1e9, 1}, "algorithm overflows or underflows": {20, 21}, "": {1, 2},
	} {
		empty := 0
		for _, f := range layOut(audit(accuracy.FP16, x)) {
			for _, p := range f.panels {
				var canvas recorder.Canvas
				p.plot().Draw(draw.NewCanvas(&canvas, 300, 300))
				var drawn string
				for _, action := range canvas.Actions {
					if text, ok := action.(*recorder.FillString); ok {
						drawn += text.String + " "
					}
				}
				says := strings.Contains(drawn, "Nothing to show")
				if says != strings.Contains(drawn, " 0 of 1 vectors") || says && !strings.Contains(drawn, cause) {
					t.Errorf("%v: a panel of %s says %q; want %q if it is empty", x, f.name, drawn, cause)
				}
				if says {
					empty++
				}
			}
		}
		if (empty == 0) != (cause == "") {
			t.Errorf("%v: %d panels are empty", x, empty)
		}
	}
}
