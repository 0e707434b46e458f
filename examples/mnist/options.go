package main

import (
	"flag"
	"fmt"
	"io"
)

// maxEpochs is far beyond any use, and keeps the count of steps within a 32-bit int.
const maxEpochs = 100_000

// options are the command line.
type options struct {
	dataDir, outDir string
	epochs          int
	seed            uint64
	json            bool
}

// parseOptions explains on stderr any error that it returns.
func parseOptions(args []string, stderr io.Writer) (options, error) {
	var opts options
	flags := flag.NewFlagSet("mnist", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&opts.dataDir, "data", "", "read the four standard MNIST files from `DIR`, not the built-in digits")
	flags.IntVar(&opts.epochs, "epochs", 2, "train on every image `N` times")
	flags.Uint64Var(&opts.seed, "seed", 1, "draw the first weights and the batches from seed `N`")
	flags.BoolVar(&opts.json, "json", false, "print the results as one JSON object")
	flags.StringVar(&opts.outDir, "out", "", "save the validation logits and the figures in `DIR`")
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
