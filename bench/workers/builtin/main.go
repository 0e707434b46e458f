// Command builtin is the worker for the peers that need no installing. Its
// argument is gorgonia, gonum or copy.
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
		l = job.Library{Version: "tensor " + version("gorgonia.org/tensor"), Float32: prepareGorgonia[float32], Float64: prepareGorgonia[float64]}
	case "gonum":
		l = job.Library{Version: version("gonum.org/v1/gonum"), Float64: prepareGonum}
	case "copy":
		l = job.Library{Version: runtime.Version(), Float32: prepareCopy, Float64: prepareCopy}
	default:
		log.Fatalf("unknown library %q: want gorgonia, gonum or copy", name)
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
