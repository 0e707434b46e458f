// Mnist trains the convolutional network of Blanchard, Higham and Higham's
// paper on handwritten digits, with op.CrossEntropy as its loss and op.Softmax
// for its predictions. It then audits the network's logits in half precision.
//
// Usage:
//
//	mnist [-data DIR] [-epochs N] [-seed N] [-details] [-json] [-out DIR]
//
// The model is in network.go, train.go and validate.go. By default it learns
// from a built-in part of MNIST, by Yann LeCun, Corinna Cortes and Christopher
// J. C. Burges; internal/digits/embedded/README.md has the licence.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/internal/atomicfile"
	"github.com/maxshift-go/maxshift/matmul"
)

const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130 // as a shell reports Ctrl-C
)

func main() {
	opts, err := parseOptions(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err != nil {
		os.Exit(exitUsage)
	}
	gorgonia.Use(matmul.BLAS{})
	if err := run(opts, os.Stdout, os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, "mnist:", err)
		if errors.Is(err, atomicfile.ErrInterrupted) {
			os.Exit(exitInterrupted)
		}
		os.Exit(exitFailure)
	}
}

// run prints its results to stdout, and everything else to progress.
func run(opts options, stdout, progress io.Writer) error {
	data, err := loadData(opts.dataDir)
	if err != nil {
		return err
	}
	if opts.outDir != "" {
		if err := atomicfile.PrepareDir(opts.outDir); err != nil {
			return err
		}
	}

	fmt.Fprintf(progress, "Training on %d images and validating on %d, from %s\n",
		data.Train.Len(), data.Validation.Len(), data.Source)
	validated, err := fit(data, opts.epochs, opts.seed, progress)
	if err != nil {
		return err
	}
	found, err := newResults(validated)
	if err != nil {
		return err
	}

	if opts.json {
		err = found.writeJSON(stdout)
	} else {
		err = found.writeText(stdout, opts.details)
	}
	if err != nil || opts.outDir == "" {
		return err
	}
	if err := found.save(opts.outDir); err != nil {
		return err
	}
	fmt.Fprintln(progress, "Saved the logits and the figures in", opts.outDir)
	return nil
}

func loadData(dir string) (digits.Data, error) {
	if dir == "" {
		return digits.Embedded()
	}
	return digits.Load(dir)
}
