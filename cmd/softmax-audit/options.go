package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/internal/audit/logits"
	"github.com/maxshift-go/maxshift/internal/audit/report"
)

const usage = `Usage: softmax-audit [flags] FILE

Tells whether softmax survives a floating-point format on your logits. FILE is
.npy, .npz, safetensors, JSON, JSON lines, a printed array or tensor, or a table
with one vector to a row. With no FILE, or with -, reads standard input.

`

var readyMade = []accuracy.Format{accuracy.FP16, accuracy.BFloat16, accuracy.TF32, accuracy.FP32, accuracy.FP64, accuracy.E5M2, accuracy.E4M3}

type options struct {
	path    string // "-" for standard input
	formats []accuracy.Format
	input   logits.Options
	outDir  string

	json, details, check, listFormats bool
}

// parseOptions explains any error on stderr.
func parseOptions(args []string, stdinIsTerminal bool, stderr io.Writer) (options, error) {
	opts := options{path: "-", formats: []accuracy.Format{accuracy.FP16}}
	flags := flag.NewFlagSet("softmax-audit", flag.ContinueOnError)
	flags.SetOutput(io.Discard) // it would print an argument as it is, control characters and all
	flags.Func("format", "a comma-separated `list` of fp16 (the default), bfloat16, tf32, fp32, fp64, e5m2, e4m3,\n"+
		"or ones like p11emin-14emax15; add -flush or -subnormal to flush or keep subnormals",
		func(list string) (err error) {
			opts.formats, err = parseFormats(list)
			return err
		})
	flags.BoolVar(&opts.check, "check", false, "exit with status 3 unless the logits survive every format with float32 sums")
	flags.BoolVar(&opts.details, "details", false, "add the paper's tables of errors and bounds, and which formula to use")
	flags.BoolVar(&opts.listFormats, "formats", false, "print the constants of the ready-made formats, and exit")
	flags.BoolVar(&opts.json, "json", false, "print the result as one JSON object")
	flags.StringVar(&opts.outDir, "out", "", "draw the four figures in this `folder`")
	opts.input.AddFlags(flags)

	paths, err := parseFlags(flags, args)
	switch {
	case err != nil:
	case len(paths) == 1:
		opts.path = paths[0]
	case len(paths) > 1:
		err = fmt.Errorf("want one file, but got %q", paths)
	case stdinIsTerminal && !opts.listFormats:
		err = errors.New("name a file of logits, or pipe one in")
	}
	if err != nil {
		if !errors.Is(err, flag.ErrHelp) {
			fmt.Fprintln(stderr, report.Printable(err.Error()))
		}
		fmt.Fprint(stderr, usage)
		flags.SetOutput(stderr)
		flags.PrintDefaults()
	}
	return opts, err
}

// parseFlags lets flags follow a file as well as precede it.
func parseFlags(flags *flag.FlagSet, args []string) (paths []string, err error) {
	for {
		if err := flags.Parse(args); err != nil || flags.NArg() == 0 {
			return paths, err
		}
		paths, args = append(paths, flags.Arg(0)), flags.Args()[1:]
	}
}

// parseFormats keeps the first of any that are the same.
func parseFormats(list string) (formats []accuracy.Format, err error) {
	for name := range strings.SplitSeq(list, ",") {
		f, err := accuracy.ParseFormat(strings.TrimSpace(name))
		if err != nil {
			return nil, err
		}
		if !slices.Contains(formats, f) {
			formats = append(formats, f)
		}
	}
	return formats, nil
}

func isTerminal(r io.Reader) bool {
	f, ok := r.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
