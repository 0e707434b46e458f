package main

import (
	"io"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/data"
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

	alsoOnTwoThreads bool // unless -threads is given

	oracle oracle
	share  float64 // of -time, for a cell; zero is all
	passes int     // over the whole list, where cells are compared with each other
	weighs bool    // it measures memory, not time

	unit      unit
	slowdown  bool                               // ratios are of times, not of speeds
	summaryBy func(job.Job) string               // if set, it names the parts that have a summary each
	grid      func(job.Job) (row, column string) // nil gives each cell a row
	appendix  func(io.Writer, []cell)
	plotted   bool
}

// A unit turns a result's cost into the report's figure.
type unit struct {
	name    string
	divisor float64 // zero is the number of elements
}

var (
	perElement   = unit{"Nanoseconds per element", 0}
	nanoseconds  = unit{"Nanoseconds a call", 1}
	microseconds = unit{"Microseconds a call", 1e3}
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

// withBackend returns each library twice: as it is, and on b.
func withBackend(b backend, libraries ...library) (entrants []entrant) {
	for _, l := range libraries {
		entrants = append(entrants, entrant{library: l}, in(l, l.name+" "+string(b), setting{backend: b}))
	}
	return entrants
}

func onShapes(shapes []job.Shape, types []job.Type, functions ...job.Function) func(plan) []job.Job {
	return func(p plan) []job.Job { return p.onLanes(types, functions, shapes) }
}

func byType(j job.Job) string { return string(j.Type) }

func byFunction(j job.Job) string { return string(j.Function) }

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

var (
	bothGoMLX      = withBackend(simd128, goMLX)
	bothPyTorch    = withBackend(mkl, pyTorch) // for work that has matrix products
	softmaxPeers   = append(enter(onnxRuntime, oneDNN, pyTorch, sciPy), bothGoMLX...)
	attentionPeers = slices.Concat(enter(onnxRuntime, onnxMultiHead, onnxGroupQuery), bothPyTorch, enter(ggmlFlash, ggmlUnfused), bothGoMLX)
)

const programsSuite = "programs"

var suites = []suite{
	{
		name: programsSuite, title: "Whole programs", alsoOnTwoThreads: true,
		about:    "A call computes the loss and its gradient in every parameter.",
		jobs:     plan.programs,
		subjects: enter(oursPrograms), rivals: withBackend(mkl, pyTorch, pyTorchChunked),
		oracle: inFloat64, share: 3, unit: milliseconds, summaryBy: byFunction, appendix: printProgramErrors,
	},
	{
		name: "float32", title: "float32 forward",
		jobs:     onShapes(sixShapes, bothTypes[:1], forward...),
		subjects: enter(ours), rivals: slices.Concat(softmaxPeers, enter(gorgonia)), others: enter(memoryCopy),
		oracle: inLongDouble, unit: perElement, plotted: true,
	},
	{
		name: "float64", title: "float64 forward",
		jobs:     onShapes(sixShapes, bothTypes[1:], forward...),
		subjects: enter(ours), rivals: append(enter(onnxRuntime, pyTorch, sciPy, gorgonia, gonum), bothGoMLX...), others: enter(memoryCopy),
		oracle: inLongDouble, unit: perElement, plotted: true,
	},
	{
		name: "exact", title: "Correct rounding",
		jobs:     onShapes(sixShapes, bothTypes, forward...),
		subjects: enter(oursExact), rivals: enter(ours),
		oracle: inLongDouble, share: 0.5, unit: perElement, slowdown: true, summaryBy: byType, grid: workByShape, plotted: true,
	},
	{
		name: "exact-softmax", title: "Correctly rounded softmax beside PyTorch's",
		jobs:     onShapes(sixShapes, bothTypes[:1], job.Softmax),
		subjects: enter(oursExact), rivals: enter(pyTorch),
		oracle: inLongDouble, share: 0.5, unit: perElement,
	},
	{
		name: "cached", group: "rows", title: "Long rows in the cache", about: "Each array takes 1 MB or a little less.",
		jobs:     onShapes(longRows(1<<18), bothTypes[:1], job.Softmax, job.LogSoftmax),
		subjects: enter(ours), rivals: softmaxPeers, others: enter(memoryCopy),
		oracle: inLongDouble, share: 0.5, unit: perElement, grid: shapeByFunction,
	},
	{
		name: "uncached", group: "rows", title: "Long rows beyond the cache", about: "Each array takes 67 MB.",
		jobs:     onShapes(longRows(1<<24), bothTypes[:1], job.Softmax, job.LogSoftmax),
		subjects: enter(ours), rivals: softmaxPeers, others: enter(memoryCopy),
		oracle: inLongDouble, share: 2, unit: perElement, grid: shapeByFunction,
	},
	{
		name: "channels", title: "Images of few channels", about: "Shapes are batch×channels×pixels.",
		jobs:     onShapes(fewChannels(), bothTypes[:1], forward...),
		subjects: enter(ours), rivals: softmaxPeers,
		oracle: inLongDouble, share: 0.4, unit: perElement, grid: shapeByFunction,
	},
	{
		name: "random", title: "float32 forward on random shapes",
		about:    "Six shapes each of attention rows, classifiers, vocabularies, channels-first images and small inner sizes.",
		jobs:     plan.random,
		subjects: enter(ours), rivals: softmaxPeers,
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
		subjects: []entrant{in(ours, "spread", setting{logits: data.Spread}), in(ours, "half-inf", setting{logits: data.HalfInf})},
		rivals:   []entrant{in(ours, "normal", setting{logits: data.Normal})},
		oracle:   inLongDouble, share: 0.3, unit: perElement, slowdown: true, grid: workByShape,
	},
	{
		name: "small", group: "cliffs", title: "One small call", about: "Columns are the number of elements.",
		jobs:     smallCalls.jobs,
		subjects: enter(ours), rivals: enter(plainLoop),
		oracle: inLongDouble, share: 0.04, unit: nanoseconds, summaryBy: byType, grid: smallCalls.grid,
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
		name: "caches", group: "fused", title: "One query against packed and half-precision caches", about: attentionShapes,
		jobs:     plan.decoding,
		subjects: enter(oursPackedCache, oursFloat16Cache, oursBFloat16Cache), rivals: enter(oursPlainCache),
		oracle: inFloat64, unit: milliseconds, slowdown: true,
	},
	{
		name: "keys", group: "fused", title: "Attention with Lengths and Window", about: attentionShapes,
		jobs:     plan.keyRanges,
		subjects: enter(ours),
		oracle:   inFloat64, share: 0.2, passes: 3, unit: milliseconds, appendix: printKeysSeen,
	},
	{
		name: "training", group: "fused", title: "Attention with gradients", about: attentionShapes,
		jobs:     plan.attentionTraining,
		subjects: enter(oursGraph), rivals: bothPyTorch,
		oracle: inFloat64, unit: milliseconds, appendix: printDeviations,
	},
	{
		name: "linear", group: "fused", title: "Linear loss with gradients", about: "Shapes are rows×width×classes.",
		jobs:     plan.linearLosses,
		subjects: enter(oursGraph), rivals: withBackend(mkl, pyTorch, pyTorchChunked),
		oracle: inFloat64, share: 2, unit: milliseconds, appendix: printDeviations,
	},
	{
		name: "product", group: "fused", title: "Matrix products", alsoOnTwoThreads: true,
		about:    "Shapes are rows×depth×columns, or the stored matrix's. N and T say which factors are transposed, as in BLAS.",
		jobs:     plan.matrixProducts,
		subjects: enter(ours), rivals: enter(openBLAS, goMLX, gonum),
		oracle: inFloat64, unit: microseconds, appendix: printProductRatios,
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
		oracle: inLongDouble, unit: perElement, summaryBy: byType,
	},
	{
		name: "portable", optional: true, title: "Portable code", isa: portable,
		jobs:     onShapes(sixShapes, bothTypes, forward...),
		subjects: enter(ours), rivals: enter(gorgonia), others: enter(gonum),
		oracle: inLongDouble, unit: perElement, summaryBy: byType,
	},
}
