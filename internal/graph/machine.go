package graph

import "runtime"

// SetTraining is the only notice that an operator has of a new machine: both of
// Gorgonia's constructors call it. A user may call it too, to switch layers such
// as Dropout between modes, and that means nothing to an Operator.
func (o *Operator) SetTraining(training bool) error {
	switch callingConstructor() {
	case newTapeMachine:
		err := o.index.protectResults(o.node, training)
		o.addMachine(func(u *usage) {
			u.tapeMachines++
			u.err = err
		})
	case newLispMachine:
		o.addMachine(func(u *usage) { u.lispMachines++ })
	}
	return nil
}

const (
	newTapeMachine = "gorgonia.org/gorgonia.NewTapeMachine"
	newLispMachine = "gorgonia.org/gorgonia.NewLispMachine"
)

// callingConstructor returns the one of those that has called SetTraining, or "".
//
// Only the stack can tell. The calls that an operator receives do not, since
// gorgonia.Compile may be followed by either machine, or by several.
func callingConstructor() string {
	const skip = 3 // Callers, this function and SetTraining
	var callers [3]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(skip, callers[:])])
	for {
		frame, more := frames.Next()
		if frame.Function == newTapeMachine || frame.Function == newLispMachine {
			return frame.Function
		}
		if !more {
			return ""
		}
	}
}
