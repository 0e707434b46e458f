package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/data"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// options are the command's flags. An empty filter allows everything.
type options struct {
	suites, peers []string
	functions     []job.Function
	types         []job.Type
	cell          *regexp.Regexp
	shapes        []job.Shape
	seed          uint64
	setting
	rounds                   int
	time, sample             time.Duration
	ulp, tiny, list, verbose bool
	plot, programsPlot       string
}

func parseOptions(args []string, stderr io.Writer) (options, error) {
	var o options
	f := flag.NewFlagSet("bench/run", flag.ContinueOnError)
	f.SetOutput(stderr)
	filterFlag(f, &o.suites, "suite", suiteNames())
	filterFlag(f, &o.functions, "func", job.Functions)
	filterFlag(f, &o.types, "type", []job.Type{job.Float32, job.Float64, job.Float16, job.BFloat16})
	filterFlag(f, &o.peers, "peer", peerNames)
	f.Func("cell", "regular `expression` for the cells' names, in which x also matches ×", func(text string) (err error) {
		o.cell, err = regexp.Compile(text)
		return err
	})
	f.Func("shape", "`shapes` to use in place of a suite's own lanes, such as 256x1000,8x21x4096", func(list string) error {
		for text := range strings.SplitSeq(list, ",") {
			shape, err := parseShape(text)
			if err != nil {
				return err
			}
			o.shapes = append(o.shapes, shape)
		}
		return nil
	})
	choiceFlag(f, &o.logits, "logits", "`distribution` of the logits", data.Distributions)
	choiceFlag(f, &o.isa, "tier", "widest instruction `set`", []instructionSet{native, avx2, portable})
	f.Uint64Var(&o.seed, "seed", 1, "seed of the sizes in the programs and random suites")
	f.Func("threads", "`number` of threads for every library (default 1, and in some suites 2 as well)", func(text string) (err error) {
		if o.threads, err = strconv.Atoi(text); err != nil || o.threads < 1 {
			return errors.New("it must be a positive integer")
		}
		return nil
	})
	f.IntVar(&o.rounds, "rounds", 15, "turns that each library takes at a cell")
	f.DurationVar(&o.time, "time", time.Second, "time for a cell; suites of many cells take a fraction of it")
	f.DurationVar(&o.sample, "sample", 0, "length of a turn, in place of -time")
	f.BoolVar(&o.ulp, "ulp", true, "check results against an oracle, and measure errors")
	f.BoolVar(&o.tiny, "tiny", false, "shrink every shape, to check the libraries rather than time them")
	f.BoolVar(&o.list, "list", false, "name the chosen cells, and measure nothing")
	f.BoolVar(&o.verbose, "v", false, "print a row for every cell, with every library's time")
	f.StringVar(&o.plot, "plot", "", "write a plot of speed against error to this PNG `file`")
	f.StringVar(&o.programsPlot, "plot-programs", "", "write a bar chart of the programs suite to this PNG `file`")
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
	case o.rounds < 1 || o.time <= 0 || o.sample < 0:
		return fmt.Errorf("-rounds, -time and -sample must be positive, not %d, %v and %v", o.rounds, o.time, o.sample)
	case o.plot != "" && (!o.ulp || !slices.ContainsFunc(o.sections(), func(s section) bool { return s.plotted })):
		return errors.New("-plot needs -ulp and a cell of the float32, float64 or exact suite")
	case o.programsPlot != "" && !slices.ContainsFunc(o.sections(), func(s section) bool { return s.name == programsSuite && len(s.rivals) > 0 }):
		return errors.New("-plot-programs needs the peer pytorch and a cell of the programs suite")
	}
	for _, path := range []string{o.plot, o.programsPlot} {
		if _, err := os.Stat(filepath.Dir(path)); err != nil { // better now than after the run
			return fmt.Errorf("cannot write the plot: %w", err)
		}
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

// choiceFlag defaults to the first choice.
func choiceFlag[S ~string](f *flag.FlagSet, value *S, name, usage string, choices []S) {
	*value = choices[0]
	f.Func(name, fmt.Sprintf("%s, one of %v (default %s)", usage, choices, *value), func(item string) error {
		*value = S(item)
		return oneOf(*value, choices)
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

func (o options) wantsSuite(s suite) bool {
	if len(o.suites) == 0 {
		return !s.optional
	}
	return slices.Contains(o.suites, s.name) || slices.Contains(o.suites, s.group)
}

func (o options) wantsJob(j job.Job) bool {
	name := j.String()
	return allows(o.types, j.Type) && allows(o.functions, j.Function) &&
		(o.cell == nil || o.cell.MatchString(name) || o.cell.MatchString(strings.ReplaceAll(name, "×", "x")))
}

func (o options) threadCounts(s suite) []int {
	if s.alsoOnTwoThreads && o.threads == 0 {
		return []int{1, 2}
	}
	return []int{cmp.Or(o.threads, 1)}
}

// sections returns the suites that have work under the filters, once for each number of threads.
func (o options) sections() []section {
	var sections []section
	for _, s := range keep(suites, o.wantsSuite) {
		for _, threads := range o.threadCounts(s) {
			if chosen := newSection(s, o, threads); len(chosen.chosen) > 0 {
				sections = append(sections, chosen)
			}
		}
	}
	return sections
}
