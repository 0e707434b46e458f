package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"strconv"
)

// maxEpochs is far beyond any use, and keeps the count of steps within a 32-bit int.
const maxEpochs = 100_000

// options are the command line.
type options struct {
	dataDir, outDir string
	epochs          int
	seed            uint64
	json, details   bool
}

// parseOptions explains on stderr any error that it returns.
func parseOptions(args []string, stderr io.Writer) (options, error) {
	opts := options{epochs: 2, seed: 1}
	flags := flag.NewFlagSet("mnist", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Func("data", "read the four standard MNIST files from `DIR`, not the built-in digits", setFolder(&opts.dataDir))
	flags.Func("epochs", "train on every image `N` times (default 2)", func(s string) error {
		epochs, err := strconv.ParseInt(withoutLeadingZeros(s), 0, 0)
		opts.epochs = int(epochs)
		return errors.Unwrap(err)
	})
	flags.Func("seed", "draw the first weights and the batches from seed `N` (default 1)", func(s string) (err error) {
		opts.seed, err = strconv.ParseUint(withoutLeadingZeros(s), 0, 64)
		return errors.Unwrap(err)
	})
	flags.BoolVar(&opts.details, "details", false, "print the paper's tables of errors and bounds before the summary")
	flags.BoolVar(&opts.json, "json", false, "print the results as one JSON object")
	flags.Func("out", "save the validation logits and the figures in `DIR`", setFolder(&opts.outDir))
	if err := flags.Parse(args); err != nil {
		return options{}, err
	}

	var err error
	switch {
	case flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q: a folder goes after -data or -out", flags.Arg(0))
	case opts.epochs < 1 || opts.epochs > maxEpochs:
		err = fmt.Errorf("-epochs is %d, but must be from 1 to %d", opts.epochs, maxEpochs)
	default:
		return opts, nil
	}
	fmt.Fprintln(stderr, err)
	flags.Usage()
	return options{}, err
}

// withoutLeadingZeros keeps 010 from being read as octal, as package flag reads it.
func withoutLeadingZeros(number string) string {
	return regexp.MustCompile(`^([-+]?)0[0_]*(\d)`).ReplaceAllString(number, "$1$2")
}

// setFolder refuses the empty name that an unset shell variable gives, which
// would pass for no flag at all.
func setFolder(dir *string) func(string) error {
	return func(name string) error {
		if name == "" {
			return errors.New("the folder's name is empty")
		}
		*dir = name
		return nil
	}
}
