// Package job is what the driver and its workers share: the description of a
// piece of work, the memory that holds its operands, and their messages.
package job

import "fmt"

// A Function is a computation along axis 1 of a Shape.
type Function string

// The functions. CrossEntropy is the mean loss together with its gradient.
const (
	Softmax         Function = "softmax"
	LogSoftmax      Function = "log-softmax"
	LogSumExp       Function = "log-sum-exp"
	SoftmaxBackward Function = "softmax-backward"
	CrossEntropy    Function = "cross-entropy"
)

// A Type is the type of the elements.
type Type string

// The types.
const (
	Float32 Type = "float32"
	Float64 Type = "float64"
)

// Bytes returns the size of one element.
func (t Type) Bytes() int {
	if t == Float32 {
		return 4
	}
	return 8
}

// Float is the Go type of a Type.
type Float interface{ float32 | float64 }

// A Shape is row-major, and a lane runs along N.
type Shape struct{ Outer, N, Inner int }

// Size returns the number of elements.
func (s Shape) Size() int { return s.Outer * s.N * s.Inner }

// Lanes returns the number of lanes.
func (s Shape) Lanes() int { return s.Outer * s.Inner }

// Dims returns the axes without an Inner of 1, which would keep some libraries
// off their fast path for the last axis.
func (s Shape) Dims() []int {
	if s.Inner == 1 {
		return []int{s.Outer, s.N}
	}
	return []int{s.Outer, s.N, s.Inner}
}

func (s Shape) String() string {
	if s.Inner == 1 {
		return fmt.Sprintf("%d × %d", s.Outer, s.N)
	}
	return fmt.Sprintf("%d × %d × %d", s.Outer, s.N, s.Inner)
}

// A Span is Len elements of an Arena, starting Offset bytes in.
type Span struct{ Offset, Len int }

// A Job is one function on one input.
type Job struct {
	Function Function
	Type     Type
	Shape    Shape

	X       Span // logits; for SoftmaxBackward, their softmax
	G       Span // the upstream gradient of SoftmaxBackward
	Classes Span // CrossEntropy's target for each lane, as int64
	Out     Span // the result; for CrossEntropy, the gradient and then the loss
}

// New returns a Job whose operands each start on a page, as large allocations do.
func New(f Function, t Type, s Shape) Job {
	const page = 4096
	offset := 0
	next := func(n, bytes int) Span {
		span := Span{offset, n}
		offset += (n*bytes + page - 1) / page * page
		return span
	}
	j := Job{Function: f, Type: t, Shape: s, X: next(s.Size(), t.Bytes())}
	results := s.Size()
	switch f {
	case LogSumExp:
		results = s.Lanes()
	case SoftmaxBackward:
		j.G = next(s.Size(), t.Bytes())
	case CrossEntropy:
		j.Classes = next(s.Lanes(), 8)
		results++
	}
	j.Out = next(results, t.Bytes())
	return j
}

func (j Job) String() string { return fmt.Sprintf("%s %s of %v", j.Type, j.Function, j.Shape) }
