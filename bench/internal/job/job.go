// Package job is what the driver and its workers share: the description of a
// piece of work, the memory that holds its operands, and their messages.
package job

import (
	"slices"
	"strings"
)

// A Function is a computation. Those on lanes run along axis 1.
type Function string

// The functions.
const (
	Softmax         Function = "softmax"
	LogSoftmax      Function = "log-softmax"
	LogSumExp       Function = "log-sum-exp"
	SoftmaxBackward Function = "softmax-backward"
	CrossEntropy    Function = "cross-entropy"
	LogAddExp       Function = "log-add-exp"
	LogCumSumExp    Function = "log-cum-sum-exp"
	Cast            Function = "cast"
	Attention       Function = "attention"
	LinearLoss      Function = "linear-loss"
	Product         Function = "product"
	MatrixVector    Function = "matrix-vector"
)

// Functions lists them all.
var Functions = append([]Function{
	Softmax, LogSoftmax, LogSumExp, SoftmaxBackward, CrossEntropy, LogAddExp, LogCumSumExp, Cast, Attention, LinearLoss, Product, MatrixVector,
}, Programs...)

// A Variant is an option of a Function.
type Variant string

// The variants.
const (
	Plain     Variant = ""
	Masked    Variant = "masked"    // by the input "mask"
	Weighted  Variant = "weighted"  // by the input "w", which for a loss has a weight for each class
	Tempered  Variant = "tempered"  // by Temperature
	Smoothed  Variant = "smoothed"  // by Smoothing
	Ignoring  Variant = "ignoring"  // half of the rows
	Unreduced Variant = "unreduced" // a loss for each lane, not their mean
	Soft      Variant = "soft"      // targets that are probabilities
	Causal    Variant = "causal"
)

// The options of Tempered and Smoothed.
const (
	Temperature = 8
	Smoothing   = 0.1
)

// A Job is one function on one input.
//
// Out holds the result "y", and then the gradient "dx" for each input "x" that
// has one. Unless y is a scalar, its own gradient is then the input "g".
type Job struct {
	Function Function
	Variant  Variant
	Type     Type
	Shape    Shape  // of the logits, or the scores
	Label    string // the dimensions, for the report
	Flops    float64
	In, Out  []Array

	Window  int   // attention's option, if set
	Lengths []int // attention's option, if set
}

// OnLanes returns a Job for a function that works along axis 1, or elementwise.
func OnLanes(f Function, v Variant, t Type, s Shape) Job {
	j := Job{Function: f, Variant: v, Type: t, Shape: s, Label: s.String()}
	dims, lanes := s.Dims(), slices.Delete(s.Dims(), 1, 2)
	result, weights := dims, dims
	j.input("x", t, Logits, dims...)
	switch f {
	case LogSumExp:
		result = lanes
	case SoftmaxBackward:
		j.In[0].Content = Probabilities
		j.input("g", t, Normal, dims...)
	case LogAddExp:
		j.input("z", t, Logits, dims...)
	case CrossEntropy:
		result, weights = []int{}, []int{s.N}
		if v == Unreduced {
			result = lanes
		}
		j.targets(lanes...)
	}
	switch v {
	case Masked:
		j.input("mask", Bool, Padding, dims...)
	case Weighted:
		j.input("w", t, Positive, weights...)
	}
	return j.giving(t, result...)
}

// OfCast returns a Job that converts from one type to another.
func OfCast(from, to Type, s Shape) Job {
	j := Job{Function: Cast, Variant: Variant("to " + to), Type: from, Shape: s, Label: s.String()}
	j.input("x", from, Normal, s.Dims()...)
	return j.giving(to, s.Dims()...)
}

func (j *Job) input(name string, t Type, c Content, dims ...int) {
	j.In = append(slices.Clip(j.In), Array{Name: name, Type: t, Dims: dims, Content: c})
}

func (j *Job) targets(lanes ...int) {
	switch j.Variant {
	case Soft:
		j.input("targets", j.Type, Probabilities, j.Shape.Dims()...)
	case Ignoring:
		j.input("targets", Int64, HalfIgnored, lanes...)
	default:
		j.input("targets", Int64, Classes, lanes...)
	}
}

func (j Job) giving(t Type, dims ...int) Job {
	j.Out = []Array{{Name: "y", Type: t, Dims: append([]int{}, dims...)}}
	return j
}

// WithGradients returns j with the gradients that training would ask for.
func (j Job) WithGradients() Job {
	for _, a := range j.In {
		if a.Type == j.Type && a.Name != "targets" && (j.Function != CrossEntropy || a.Name == "x") {
			j.Out = append(slices.Clip(j.Out), Array{Name: "d" + a.Name, Type: a.Type, Dims: a.Dims})
		}
	}
	if y := j.Out[0]; len(y.Dims) > 0 {
		j.input("g", y.Type, Normal, y.Dims...)
	}
	j.Flops *= 3 // each product has two for its gradients
	return j
}

// HasGradients reports whether j came from WithGradients.
func (j Job) HasGradients() bool { return len(j.Out) > 1 }

// Input returns the input of that name, which is empty if there is none.
func (j Job) Input(name string) Array {
	if i := slices.IndexFunc(j.In, func(a Array) bool { return a.Name == name }); i >= 0 {
		return j.In[i]
	}
	return Array{Dims: []int{0}}
}

// At returns j with its arrays one after another from offset, and where they end.
func (j Job) At(offset int) (Job, int) {
	j.In, offset = place(j.In, offset)
	j.Out, offset = place(j.Out, offset)
	return j, offset
}

// Widened returns j with the same inputs, and float64 results from offset on.
func (j Job) Widened(offset int) (Job, int) {
	j.Out = slices.Clone(j.Out)
	for i := range j.Out {
		j.Out[i].Type = Float64
	}
	j.Type = Float64
	j.Out, offset = place(j.Out, offset)
	return j, offset
}

// place starts each array on a page, as large allocations do.
func place(arrays []Array, offset int) ([]Array, int) {
	const page = 4096
	arrays = slices.Clone(arrays)
	for i := range arrays {
		arrays[i].Offset = offset
		offset += (arrays[i].Bytes() + page - 1) / page * page
	}
	return arrays, offset
}

// Work names what j does, without its dimensions.
func (j Job) Work() string {
	return strings.TrimSpace(string(j.Type) + " " + string(j.Function) + " " + string(j.Variant))
}

func (j Job) String() string { return j.Work() + " " + j.Label }
