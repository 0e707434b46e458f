// Command builtin is the worker for the peers that need no installing. Its
// argument is gorgonia, gonum, copy or loop.
package main

import (
	"log"
	"os"
	"runtime"
	"strings"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func main() {
	var l job.Library
	switch name := strings.Join(os.Args[1:], " "); name {
	case "gorgonia":
		l = job.Library{Version: "tensor " + job.ModuleVersion("gorgonia.org/tensor"), Prepare: job.ByType(prepareGorgonia[float32], prepareGorgonia[float64])}
	case "gonum":
		l = job.Library{Version: job.ModuleVersion("gonum.org/v1/gonum"), Prepare: prepareGonum}
	case "copy":
		l = job.Library{Version: runtime.Version(), Prepare: prepareCopy}
	case "loop":
		l = job.Library{Version: runtime.Version(), Prepare: job.ByType(prepareLoop[float32], prepareLoop[float64])}
	default:
		log.Fatalf("unknown library %q: want gorgonia, gonum, copy or loop", name)
	}
	l.Serve()
}
