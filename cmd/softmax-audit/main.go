// Softmax-audit tells whether softmax survives a floating-point format on your
// logits, and which formula to use.
//
// Usage:
//
//	softmax-audit [-format fp16] [-json] [-out DIR] FILE
//
// FILE is a .npy array whose last axis is the class axis, or a text table with
// one vector to a line. With no FILE, or with -, it reads standard input.
//
// The exit status is 0 after an audit, whatever its verdict, 1 if a file cannot
// be read or written, and 2 for a wrong command line.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/internal/atomicfile"
	"github.com/maxshift-go/maxshift/internal/figures"
	"github.com/maxshift-go/maxshift/internal/logits"
	"github.com/maxshift-go/maxshift/internal/report"
)

const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130 // as a shell reports Ctrl-C
)

func main() { os.Exit(command(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

// command returns the exit status.
func command(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	opts, err := parseOptions(args, isTerminal(stdin), stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		return exitUsage
	}
	if err = run(opts, stdin, stdout, stderr); err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "softmax-audit:", err)
	if errors.Is(err, atomicfile.ErrInterrupted) {
		return exitInterrupted
	}
	return exitFailure
}

// run prints the result to stdout, and everything else to stderr.
func run(opts options, stdin io.Reader, stdout, stderr io.Writer) error {
	if opts.listFormats {
		return report.WriteFormats(stdout, readyMade)
	}
	name, src := "standard input", stdin
	if opts.path != "-" {
		file, err := os.Open(opts.path)
		if err != nil {
			return err
		}
		defer file.Close()
		name, src = opts.path, file
	}
	if opts.outDir != "" {
		if err := atomicfile.PrepareDir(opts.outDir); err != nil {
			return err
		}
	}

	opts.table.Note = func(note string) { fmt.Fprintf(stderr, "softmax-audit: %s: note: %s\n", name, note) }
	result, err := audit(src, opts.table, opts.format)
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) && pathErr.Path == name {
		return err
	} else if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}

	write := report.Write
	if opts.json {
		write = writeJSON
	}
	if err := write(stdout, result); err != nil || opts.outDir == "" {
		return err
	}
	paths, err := figures.Write(opts.outDir, result)
	for _, path := range paths {
		fmt.Fprintln(stderr, "Saved", path)
	}
	return err
}

func audit(src io.Reader, table logits.Options, format accuracy.Format) (accuracy.Result, error) {
	vectors, err := logits.NewReader(src, table)
	if err != nil {
		return accuracy.Result{}, err
	}
	defer vectors.Close()
	a := accuracy.NewAudit(format)
	for {
		x, err := vectors.Next()
		if errors.Is(err, io.EOF) {
			return a.Result(), nil
		}
		if err != nil {
			return accuracy.Result{}, err
		}
		a.Add(x)
	}
}

func writeJSON(w io.Writer, r accuracy.Result) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}
