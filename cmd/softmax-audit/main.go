// Softmax-audit tells whether softmax survives a floating-point format on your
// logits: with float32 sums, as libraries compute it, and with every operation in
// the format.
//
// Usage:
//
//	softmax-audit [-format fp16,bfloat16] [-check] [-details] [-json] [-out DIR] FILE
//
// FILE is .npy, .npz, safetensors, JSON, JSON lines, a printed array or tensor, or
// a table with one vector to a row. With no FILE, or with -, it reads standard input.
//
// The exit status is 0 after an audit, 1 if a file cannot be read or written, 2
// for a wrong command line, and with -check, 3 unless the logits survive every
// format with float32 sums.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/maxshift-go/maxshift/internal/atomicfile"
	"github.com/maxshift-go/maxshift/internal/audit/logits"
	"github.com/maxshift-go/maxshift/internal/audit/progress"
	"github.com/maxshift-go/maxshift/internal/audit/report"
)

const (
	exitFailure     = 1
	exitUsage       = 2
	exitCheck       = 3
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
	fmt.Fprintln(stderr, "softmax-audit:", report.Printable(err.Error()))
	switch {
	case errors.Is(err, errDoesNotSurvive):
		return exitCheck
	case errors.Is(err, atomicfile.ErrInterrupted):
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

	out, err := readAndAudit(src, opts, stderr)
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) && pathErr.Path == name {
		return err
	} else if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}

	if opts.json {
		err = errors.Join(out.writeJSON(stdout), out.writeSource(stderr))
	} else {
		err = out.writeText(stdout, opts.details)
	}
	if err == nil && opts.outDir != "" {
		err = out.draw(opts.outDir, stderr)
	}
	if err == nil && opts.check {
		err = out.check()
	}
	return err
}

// readAndAudit reads src and audits it, with a progress bar on stderr.
func readAndAudit(src io.Reader, opts options, stderr io.Writer) (output, error) {
	bar := progress.New(stderr, "Auditing")
	defer bar.Erase()
	opts.input.Progress = bar.Set
	r, err := logits.NewReader(src, opts.input)
	if err != nil {
		return output{}, err
	}
	defer r.Close()
	results, err := audit(r, opts.formats)
	if err != nil {
		return output{}, err
	}
	return output{results, r.Describe()}, nil
}
