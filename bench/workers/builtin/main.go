// Command builtin is the worker for the peers that need no installing. Its
// argument is gorgonia, gonum, copy or loop.
package main

import (
	"log"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func main() {
	var l job.Library
	switch name := strings.Join(os.Args[1:], " "); name {
	case "gorgonia":
		l = job.Library{Version: "tensor " + version("gorgonia.org/tensor"), Prepare: job.ByType(prepareGorgonia[float32], prepareGorgonia[float64])}
	case "gonum":
		l = job.Library{Version: version("gonum.org/v1/gonum"), Prepare: prepareGonum}
	case "copy":
		l = job.Library{Version: runtime.Version(), Prepare: prepareCopy}
	case "loop":
		l = job.Library{Version: runtime.Version(), Prepare: job.ByType(prepareLoop[float32], prepareLoop[float64])}
	default:
		log.Fatalf("unknown library %q: want gorgonia, gonum, copy or loop", name)
	}
	l.Serve()
}

func version(module string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, dep := range info.Deps {
			if dep.Path == module {
				return dep.Version
			}
		}
	}
	return "unknown"
}
