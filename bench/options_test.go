package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/bench/internal/data"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func parse(t *testing.T, args string) options {
	t.Helper()
	o, err := parseOptions(strings.Fields(args), new(strings.Builder))
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestFiltersChooseCells(t *testing.T) {
	for args, want := range map[string]string{
		"-suite float64 -func log-softmax -shape 2x3x4":        "float64\tfloat64 log-softmax 2×3×4\n",
		"-suite graph -cell bfloat16.softmax.256x":             "graph\tbfloat16 softmax 256×1000\n",
		"-suite fused -cell causal.1×1×4096×64":                "attention\tfloat32 attention causal 1×1×4096×64\n",
		"-suite cliffs -type float32 -func softmax -shape 5x7": "awkward\tfloat32 softmax 5×7\n",
	} {
		var got strings.Builder
		if err := run(parse(t, args+" -list"), &got); err != nil || got.String() != want {
			t.Errorf("%s: got %q, %v", args, &got, err)
		}
	}
	if err := run(parse(t, "-cell nothing"), new(strings.Builder)); err == nil {
		t.Error("an empty choice is no error")
	}
}

func TestFlagsReachTheEntrants(t *testing.T) {
	got := parse(t, "-suite float32 -peer scipy -tier avx2 -threads 3").sections()[0].entrants()
	s := setting{threads: 3, isa: avx2, logits: data.Normal}
	if !slices.Equal(got, []entrant{{ours, s}, {sciPy, s}}) {
		t.Errorf("got %v", got)
	}
}

func TestThreadsFlagReplacesBothCounts(t *testing.T) {
	for args, want := range map[string][]int{"-suite programs": {1, 2}, "-suite product -threads 2": {2}, "-suite float32": {1}} {
		var got []int
		for _, s := range parse(t, args).sections() {
			for _, same := range groups(s.entrants(), func(e entrant) int { return e.threads }) {
				got = append(got, same[0].threads)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v threads, want %v", args, got, want)
		}
	}
}

func TestProgramSizesFollowTheSeed(t *testing.T) {
	names := func(seed uint64) []string { return collect(plan{seed: seed}.programs(), job.Job.String) }
	if !slices.Equal(names(1), names(1)) || slices.Equal(names(1), names(2)) || len(names(1)) != 3*len(job.Programs) {
		t.Errorf("got %q and %q, want three cells for each program that depend on the seed alone", names(1), names(2))
	}
}

func TestRandomShapesFollowTheSeed(t *testing.T) {
	names := func(seed uint64) []string { return collect(plan{seed: seed}.random(), job.Job.String) }
	if !slices.Equal(names(1), names(1)) || slices.Equal(names(1), names(2)) {
		t.Error("the shapes do not depend on the seed alone")
	}
	for seed := range uint64(200) {
		for _, j := range (plan{seed: seed}).random() {
			if size := j.Shape.Size(); size < 1<<15 || size > 1<<21 || j.Shape.N < 2 {
				t.Fatalf("seed %d gives %v", seed, j)
			}
		}
	}
}

func TestBadFlagsNameTheCause(t *testing.T) {
	for args, want := range map[string]string{
		"-suite float16":                    `"float16" is not one of`,
		"-shape 10":                         "neither OUTERxN",
		"-shape 3x0":                        "not a positive integer",
		"-shape 2x9000000000000000000":      "more than",
		"-cell (":                           "missing closing )",
		"-tier sse":                         `"sse" is not one of`,
		"-rounds 0":                         "must be positive",
		"-plot p.png -ulp=false":            "needs -ulp",
		"-plot no/such/p.png":               "no such file",
		"-threads 0":                        "positive integer",
		"-plot-programs no/such/p.png":      "no such file",
		"-plot-programs p.png -suite exact": "a cell of the programs suite",
		"-plot-programs p.png -peer none":   "needs the peer pytorch",
		"float32":                           "unexpected argument",
	} {
		var stderr strings.Builder
		if _, err := parseOptions(strings.Fields(args), &stderr); err == nil || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
