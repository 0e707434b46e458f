// Command programs is the worker for the whole programs that use this project.
package main

import (
	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/programs"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

func main() {
	job.Library{Version: "this tree", ISA: isa.Active().String(), Prepare: programs.Prepare}.Serve()
}
