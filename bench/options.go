package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// options are the command's flags. An empty filter allows everything.
type options struct {
	suites, peers []string
	functions     []job.Function
	types         []job.Type
	shapes        []job.Shape
	logits        distribution
	threads       int
	rounds        int
	sample        time.Duration
	ulp, verbose  bool
	plot          string
}

func parseOptions(args []string, stderr io.Writer) (options, error) {
	o := options{logits: normal}
	f := flag.NewFlagSet("bench/run", flag.ContinueOnError)
	f.SetOutput(stderr)
	filterFlag(f, &o.suites, "suite", collect(suites, suite.name))
	filterFlag(f, &o.functions, "func", allFunctions)
	filterFlag(f, &o.types, "type", bothTypes)
	filterFlag(f, &o.peers, "peer", []string{"onnxruntime", "onednn", "pytorch", "scipy", "gorgonia", "gonum", "copy", "none"})
	f.Func("shape", "`shapes` to use in place of a suite's own, such as 256x1000,8x21x4096", func(list string) error {
		for text := range strings.SplitSeq(list, ",") {
			shape, err := parseShape(text)
			if err != nil {
				return err
			}
			o.shapes = append(o.shapes, shape)
		}
		return nil
	})
	f.Func("logits", fmt.Sprintf("`distribution` of the logits, one of %v (default %s)", distributions, normal), func(name string) error {
		o.logits = distribution(name)
		return oneOf(o.logits, distributions)
	})
	f.IntVar(&o.threads, "threads", 1, "threads for every library, in the suites that have peers")
	f.IntVar(&o.rounds, "rounds", 15, "turns that each library takes at a cell")
	f.DurationVar(&o.sample, "sample", 4*time.Millisecond, "length of a turn")
	f.BoolVar(&o.ulp, "ulp", true, "measure errors")
	f.BoolVar(&o.verbose, "v", false, "print every point of the cliffs suite's sweeps")
	f.StringVar(&o.plot, "plot", "", "write a plot of speed against error to this PNG `file`")
	if err := f.Parse(args); err != nil {
		return o, err
	}

	err := o.check(f.Args())
	if err != nil {
		fmt.Fprintln(stderr, err)
	}
	return o, err
}

func (o options) check(args []string) error {
	switch {
	case len(args) > 0:
		return fmt.Errorf("unexpected argument %q", args[0])
	case o.threads < 1 || o.rounds < 1 || o.sample <= 0:
		return fmt.Errorf("-threads, -rounds and -sample must be positive, not %d, %d and %v", o.threads, o.rounds, o.sample)
	case o.plot == "":
		return nil
	case !o.ulp || !allows(o.suites, "float32") && !allows(o.suites, "float64"):
		return errors.New("-plot needs -ulp and the float32 or float64 suite")
	}
	if _, err := os.Stat(filepath.Dir(o.plot)); err != nil { // better now than after the run
		return fmt.Errorf("-plot: %w", err)
	}
	return nil
}

func filterFlag[S ~string](f *flag.FlagSet, filter *[]S, name string, choices []S) {
	f.Func(name, fmt.Sprintf("comma-separated `list` from %v (default all)", choices), func(list string) error {
		for item := range strings.SplitSeq(list, ",") {
			if err := oneOf(S(item), choices); err != nil {
				return err
			}
			*filter = append(*filter, S(item))
		}
		return nil
	})
}

func oneOf[S ~string](item S, choices []S) error {
	if !slices.Contains(choices, item) {
		return fmt.Errorf("%q is not one of %v", item, choices)
	}
	return nil
}

func parseShape(text string) (job.Shape, error) {
	fields := strings.Split(text, "x")
	if len(fields) != 2 && len(fields) != 3 {
		return job.Shape{}, fmt.Errorf("%q is neither OUTERxN nor OUTERxNxINNER", text)
	}
	dims, size := [3]int{1, 1, 1}, 1
	for i, field := range fields {
		n, err := strconv.Atoi(field)
		if err != nil || n < 1 {
			return job.Shape{}, fmt.Errorf("%q in %q is not a positive integer", field, text)
		}
		if n > job.MaxSize/size {
			return job.Shape{}, fmt.Errorf("%q has more than %d elements", text, job.MaxSize)
		}
		dims[i], size = n, size*n
	}
	return job.Shape{Outer: dims[0], N: dims[1], Inner: dims[2]}, nil
}

func allows[E comparable](filter []E, item E) bool {
	return len(filter) == 0 || slices.Contains(filter, item)
}

func allowed[E comparable](filter, items []E) []E {
	return slices.DeleteFunc(slices.Clone(items), func(item E) bool { return !allows(filter, item) })
}

// shapesOr returns the shapes asked for, or else a suite's own.
func (o options) shapesOr(own []job.Shape) []job.Shape {
	if len(o.shapes) > 0 {
		return o.shapes
	}
	return own
}

// jobs returns every combination that the filters allow.
func (o options) jobs(types []job.Type, functions []job.Function, shapes []job.Shape) []job.Job {
	var jobs []job.Job
	for _, t := range allowed(o.types, types) {
		for _, f := range allowed(o.functions, functions) {
			for _, shape := range shapes {
				jobs = append(jobs, job.New(f, t, shape))
			}
		}
	}
	return jobs
}

// chosen returns maxshift and the peers that -peer allows.
func (o options) chosen(all []library) []library {
	return slices.DeleteFunc(slices.Clone(all), func(l library) bool { return l.peer != "" && !allows(o.peers, l.peer) })
}
