package main

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// A bar shows the steps of one epoch. It drops its errors, as a bar that cannot
// be drawn is no reason to stop training.
type bar struct{ drawn *progressbar.ProgressBar }

// newBar returns a bar that draws itself only if w is a terminal.
func newBar(w io.Writer, label string, steps int) bar {
	if file, ok := w.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		w = io.Discard
	}
	return bar{progressbar.NewOptions(steps,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(30),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)}
}

func (b bar) advance() { _ = b.drawn.Add(1) }
func (b bar) erase()   { _ = b.drawn.Finish() }
