// Package progress shows on a terminal how far a long run has come.
package progress

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// delay is how long a run may take before its bar appears.
const delay = 300 * time.Millisecond

// A Bar drops its errors, as one that cannot be drawn is no reason to stop.
type Bar struct {
	w     io.Writer // nil if there is no terminal
	label string
	due   time.Time
	total int64
	drawn *progressbar.ProgressBar
}

// New returns a bar that draws itself only if w is a terminal.
func New(w io.Writer, label string) *Bar {
	if file, ok := w.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		w = nil
	}
	return &Bar{w: w, label: label, due: time.Now().Add(delay)}
}

// Set shows done as a share of total. With a total of 0 it shows done as bytes.
// A new total starts a new bar.
func (b *Bar) Set(done, total int64) {
	if b.w == nil || time.Now().Before(b.due) {
		return
	}
	if b.drawn == nil || total != b.total {
		b.Erase()
		length := total
		if total == 0 {
			length = -1
		}
		b.total, b.drawn = total, progressbar.NewOptions64(length,
			progressbar.OptionSetWriter(b.w),
			progressbar.OptionSetDescription(b.label),
			progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(false), // it would count what came before the bar
			progressbar.OptionSetElapsedTime(false),
			progressbar.OptionSetSpinnerChangeInterval(0), // no goroutine of its own
			progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionClearOnFinish(),
		)
	}
	if total == 0 {
		b.drawn.Describe(fmt.Sprintf("%s: %d MB read", b.label, done/1e6))
	}
	_ = b.drawn.Set64(done)
}

// Erase leaves the line clear for other output.
func (b *Bar) Erase() {
	if b.drawn != nil {
		_ = b.drawn.Finish()
		b.drawn = nil
	}
}
