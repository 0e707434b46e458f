package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func TestFiltersChooseOneCell(t *testing.T) {
	o, err := parseOptions(strings.Fields("-type float64 -func log-softmax -shape 2x3x4 -peer scipy"), new(strings.Builder))
	if err != nil {
		t.Fatal(err)
	}
	want := []job.Job{job.New(job.LogSoftmax, job.Float64, job.Shape{Outer: 2, N: 3, Inner: 4})}
	if got := o.jobs(bothTypes, forward, o.shapesOr(shapes)); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := o.chosen([]library{ours, pyTorch, sciPy}); !slices.Equal(got, []library{ours, sciPy}) {
		t.Errorf("got %v", got)
	}
}

func TestBadFlagsNameTheCause(t *testing.T) {
	for args, want := range map[string]string{
		"-suite float16":               `"float16" is not one of`,
		"-shape 10":                    "neither OUTERxN",
		"-shape 3x0":                   "not a positive integer",
		"-shape 2x9000000000000000000": "more than",
		"-rounds 0":                    "must be positive",
		"-plot p.png -ulp=false":       "needs -ulp",
		"-plot no/such/p.png":          "no such file",
		"float32":                      "unexpected argument",
	} {
		var stderr strings.Builder
		if _, err := parseOptions(strings.Fields(args), &stderr); err == nil || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
