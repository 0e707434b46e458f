package main

import "github.com/maxshift-go/maxshift/bench/internal/job"

// A suite prints a section of the report and records its verdicts.
type suite interface {
	name() string
	libraries() []library
	run(*survey) error
}

// ulpTarget is the numerical contract of the forward functions.
const ulpTarget = 4

var (
	bothTypes    = []job.Type{job.Float32, job.Float64}
	forward      = []job.Function{job.Softmax, job.LogSoftmax, job.LogSumExp}
	allFunctions = []job.Function{job.Softmax, job.LogSoftmax, job.LogSumExp, job.SoftmaxBackward, job.CrossEntropy}

	shapes = []job.Shape{
		rows(8192, 10), rows(1024, 128), rows(256, 1000), rows(8, 50257), rows(1, 1<<24),
		{Outer: 8, N: 21, Inner: 4096},
	}
)

func rows(outer, n int) job.Shape { return job.Shape{Outer: outer, N: n, Inner: 1} }

var suites = []suite{
	comparison{
		flag: "float32", title: "float32 forward",
		types: []job.Type{job.Float32}, functions: forward,
		ours: ours, rivals: []library{onnxRuntime, oneDNN, pyTorch, pyTorch512, sciPy, gorgonia}, others: []library{memoryCopy},
		everyCell: 1.1, mean: 2.5, plotted: true,
	},
	comparison{
		flag: "float64", title: "float64 forward",
		types: []job.Type{job.Float64}, functions: forward,
		ours: ours, rivals: []library{onnxRuntime, pyTorch, pyTorch512, sciPy, gorgonia, gonum}, others: []library{memoryCopy},
		everyCell: 2, plotted: true,
	},
	comparison{
		flag: "backward", title: "Softmax backward",
		types: bothTypes, functions: []job.Function{job.SoftmaxBackward},
		ours: ours, rivals: []library{pyTorch, pyTorch512}, others: []library{oneDNN, gorgonia, memoryCopy},
		everyCell: 1.1,
	},
	comparison{
		flag: "cross-entropy", title: "Cross-entropy with its gradient",
		types: bothTypes, functions: []job.Function{job.CrossEntropy},
		ours: ours, rivals: []library{pyTorch, pyTorch512, autograd}, others: []library{oursAsOp, memoryCopy},
		everyCell: 3,
	},
	comparison{
		flag: "avx2", title: "AVX2 tier",
		types: bothTypes, functions: forward,
		ours: oursAVX2, rivals: []library{pyTorch},
		everyCell: 1,
	},
	comparison{
		flag: "portable", title: "Portable tier",
		types: bothTypes, functions: forward,
		ours: oursPortable, rivals: []library{gorgonia}, others: []library{gonum},
		everyCell: 1,
	},
	scaling{},
	cliffs{},
}
