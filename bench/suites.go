package main

import (
	"io"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A suite is a list of jobs, who does them, and how the report shows it.
type suite struct {
	name, group  string // -suite takes either
	optional     bool   // it runs only if named
	title, about string
	jobs         func(plan) []job.Job

	subjects []entrant // each has a ratio to the fastest rival
	rivals   []entrant
	others   []entrant      // shown, but in no ratio
	isa      instructionSet // in place of -tier

	oracle oracle
	share  float64 // of -time, for a cell; zero is all
	passes int     // over the whole list, where cells are compared with each other
	weighs bool    // it measures memory, not time

	unit     unit
	slowdown bool                               // ratios are of times, not of speeds
	byType   bool                               // float32 and float64 have a summary each
	grid     func(job.Job) (row, column string) // nil gives each cell a row
	appendix func(io.Writer, []cell)
	plotted  bool
}

// A unit turns a result's cost into the report's figure.
type unit struct {
	name    string
	divisor float64 // zero is the number of elements
}

var (
	perElement   = unit{"Nanoseconds per element", 0}
	nanoseconds  = unit{"Nanoseconds a call", 1}
	milliseconds = unit{"Milliseconds a call", 1e6}
	megabytes    = unit{"Megabytes", 1e6}
)

func (u unit) of(j job.Job, r result) float64 {
	if u.divisor == 0 {
		return r.cost / float64(j.Shape.Size())
	}
	return r.cost / u.divisor
}

func enter(libraries ...library) []entrant {
	return collect(libraries, func(l library) entrant { return entrant{library: l} })
}

// in returns l in a setting of its own, and under a name that says so.
func in(l library, name string, s setting) entrant {
	l.name = name
	return entrant{l, s}
}

func onShapes(shapes []job.Shape, types []job.Type, functions ...job.Function) func(plan) []job.Job {
	return func(p plan) []job.Job { return p.onLanes(types, functions, shapes) }
}

func workByShape(j job.Job) (row, column string) { return j.Work(), j.Label }

func shapeByFunction(j job.Job) (row, column string) { return j.Label, string(j.Function) }

func suiteNames() []string {
	var names []string
	for _, s := range suites {
		if names = append(names, s.name); s.group != "" && !slices.Contains(names, s.group) {
			names = append(names, s.group)
		}
	}
	return names
}

const attentionShapes = "Shapes are batch×heads×length×width; a slash parts the queries' number from the keys'."

const attentionForms = attentionShapes + "\nONNX Runtime is its Attention operator, and ggml its flash attention."

var attentionPeers = enter(onnxRuntime, onnxMultiHead, onnxGroupQuery, pyTorch, ggmlFlash, ggmlUnfused)

var suites = []suite{
	{
		name: "float32", title: "float32 forward",
		jobs:     onShapes(sixShapes, bothTypes[:1], forward...),
		subjects: enter(ours), rivals: enter(onnxRuntime, oneDNN, pyTorch, sciPy, gorgonia), others: enter(memoryCopy),
		oracle: inLongDouble, unit: perElement, plotted: true,
	},
	{
		name: "float64", title: "float64 forward",
		jobs:     onShapes(sixShapes, bothTypes[1:], forward...),
		subjects: enter(ours), rivals: enter(onnxRuntime, pyTorch, sciPy, gorgonia, gonum), others: enter(memoryCopy),
		oracle: inLongDouble, unit: perElement, plotted: true,
	},
	{
		name: "exact", title: "Correct rounding",
		jobs:     onShapes(sixShapes, bothTypes, forward...),
		subjects: enter(oursExact), rivals: enter(ours),
		oracle: inLongDouble, share: 0.5, unit: perElement, slowdown: true, byType: true, grid: workByShape, plotted: true,
	},
	{
		name: "random", title: "float32 forward on random shapes",
		about:    "Six shapes each of attention rows, classifiers, vocabularies, channels-first images and small inner sizes.",
		jobs:     plan.random,
		subjects: enter(ours), rivals: enter(onnxRuntime, oneDNN, pyTorch, sciPy),
		oracle: inLongDouble, share: 0.4, unit: perElement, grid: shapeByFunction,
	},
	{
		name: "graph", title: "Operators with their gradients",
		about:    "One run of a TapeMachine, beside PyTorch's forward pass and autograd.",
		jobs:     plan.operators,
		subjects: enter(oursGraph), rivals: enter(pyTorch),
		oracle: inFloat64, share: 0.5, unit: perElement, grid: workByShape,
	},
	{
		name: "backward", title: "Softmax backward",
		jobs:     onShapes(sixShapes, bothTypes, job.SoftmaxBackward),
		subjects: enter(ours), rivals: enter(pyTorch, oneDNN),
		oracle: inLongDouble, share: 0.5, unit: perElement, grid: workByShape,
	},
	{
		name: "cross-entropy", title: "Cross-entropy with its gradient",
		jobs:     onShapes(sixShapes, bothTypes, job.CrossEntropy),
		subjects: enter(ours, oursGraph), rivals: enter(pyTorch, pyTorchKernels),
		oracle: inLongDouble, share: 0.5, unit: perElement, grid: workByShape,
	},
	{
		name: "awkward", group: "cliffs", title: "Awkward logits",
		about:    "Spread logits have subnormal results. Half-inf lanes are half −Inf.",
		jobs:     onShapes(cachedShapes, bothTypes, forward...),
		subjects: []entrant{in(ours, "spread", setting{logits: spread}), in(ours, "half-inf", setting{logits: halfInf})},
		rivals:   []entrant{in(ours, "normal", setting{logits: normal})},
		oracle:   inLongDouble, share: 0.3, unit: perElement, slowdown: true, grid: workByShape,
	},
	{
		name: "small", group: "cliffs", title: "One small call", about: "Columns are the number of elements.",
		jobs:     smallCalls.jobs,
		subjects: enter(ours), rivals: enter(plainLoop),
		oracle: inLongDouble, share: 0.04, unit: nanoseconds, byType: true, grid: smallCalls.grid,
	},
	{
		name: "lengths", group: "cliffs", title: "Row lengths", about: "Columns are the length of a row.",
		jobs:     rowLengths.jobs,
		subjects: enter(ours),
		oracle:   inLongDouble, share: 0.006, passes: 3, unit: perElement, grid: rowLengths.grid, appendix: rowLengths.printSteepestStep,
	},
	{
		name: "inner", group: "cliffs", title: "Inner sizes", about: "Columns are the last axis of outer×21×inner.",
		jobs:     innerSizes.jobs,
		subjects: enter(ours),
		oracle:   inLongDouble, share: 0.006, passes: 3, unit: perElement, grid: innerSizes.grid, appendix: innerSizes.printSteepestStep,
	},
	{
		name: "threads", title: "Two threads",
		jobs: onShapes(slices.Concat([]job.Shape{rows(16, 1000)}, sixShapes, []job.Shape{rows(1, 1<<18)}), bothTypes,
			job.Softmax, job.LogSoftmax, job.LogSumExp, job.SoftmaxBackward, job.CrossEntropy),
		subjects: []entrant{in(ours, "two threads", setting{threads: 2})},
		rivals:   []entrant{in(ours, "one thread", setting{threads: 1})},
		share:    0.2, unit: perElement, grid: workByShape, appendix: printBits,
	},
	{
		name: "scans", title: "Scans and casts on two threads", about: "The forward pass of a TapeMachine.",
		jobs:     plan.scansAndCasts,
		subjects: []entrant{in(oursGraph, "two threads", setting{threads: 2})},
		rivals:   []entrant{in(oursGraph, "one thread", setting{threads: 1})},
		oracle:   inFloat64, share: 0.5, unit: perElement, appendix: printBits,
	},
	{
		name: "attention", group: "fused", title: "Attention forward", about: attentionForms,
		jobs:     plan.attentionForward,
		subjects: enter(ours), rivals: attentionPeers,
		oracle: inFloat64, share: 1.5, unit: milliseconds, appendix: printDeviations,
	},
	{
		name: "decode", group: "fused", title: "One query against a cache", about: attentionForms,
		jobs:     plan.decoding,
		subjects: enter(ours), rivals: attentionPeers,
		oracle: inFloat64, unit: milliseconds, appendix: printDeviations,
	},
	{
		name: "training", group: "fused", title: "Attention with gradients", about: attentionShapes,
		jobs:     plan.attentionTraining,
		subjects: enter(oursGraph), rivals: enter(pyTorch),
		oracle: inFloat64, unit: milliseconds, appendix: printDeviations,
	},
	{
		name: "linear", group: "fused", title: "Linear loss with gradients", about: "Shapes are rows×width×classes.",
		jobs:     plan.linearLosses,
		subjects: enter(oursGraph), rivals: enter(pyTorch, pyTorchChunked),
		oracle: inFloat64, share: 2, unit: milliseconds, appendix: printDeviations,
	},
	{
		name: "product", group: "fused", title: "Matrix product", about: "Shapes are rows×depth×columns.",
		jobs:     plan.matrixProducts,
		subjects: enter(ours), rivals: enter(openBLAS),
		oracle: inFloat64, unit: milliseconds,
	},
	{
		name: "memory", group: "fused", title: "Memory beyond operands and results", about: "The peak of one call with gradients.",
		jobs:     plan.memory,
		subjects: enter(oursGraph), others: enter(pyTorch, pyTorchChunked),
		weighs: true, unit: megabytes,
	},
	{
		name: "avx2", optional: true, title: "Held to AVX2", isa: avx2,
		jobs:     onShapes(sixShapes, bothTypes, forward...),
		subjects: enter(ours), rivals: enter(onnxRuntime, oneDNN, pyTorch),
		oracle: inLongDouble, unit: perElement, byType: true,
	},
	{
		name: "portable", optional: true, title: "Portable code", isa: portable,
		jobs:     onShapes(sixShapes, bothTypes, forward...),
		subjects: enter(ours), rivals: enter(gorgonia), others: enter(gonum),
		oracle: inLongDouble, unit: perElement, byType: true,
	},
}
