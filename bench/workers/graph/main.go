// Command graph is the worker for this project's operators, on a TapeMachine.
package main

import (
	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/internal/tape"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

func main() {
	job.Library{Version: "this tree", ISA: isa.Active().String(), Prepare: prepare}.Serve()
}

func prepare(j job.Job, a job.Arena) (job.Kernel, error) {
	return tape.Prepare(j, a, func(in tape.Inputs) (*gorgonia.Node, error) { return apply(j, a, in) })
}
