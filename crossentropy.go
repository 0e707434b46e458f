package maxshift

import (
	"fmt"

	"github.com/maxshift-go/maxshift/internal/argument"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// CrossEntropy returns the mean over the lanes of −LogSoftmax(x)[class], and sets
// dst to its gradient in x. One evaluation gives both. There is a class for each
// of the Outer×Inner lanes, and the mean over no lanes is 0.
//
// With a nil dst it returns the loss alone, which is faster.
//
// A class out of range is an error, and then dst is unchanged. Package op has
// the loss with weights, smoothing and other targets.
func CrossEntropy[T Float](dst, x []T, classes []int, l Layout) (mean T, err error) {
	var gradient array.Array
	if dst == nil {
		argument.CheckSize("x", x, array.Layout(l))
	} else {
		argument.CheckMap(dst, "x", x, array.Layout(l))
		gradient = array.Floats(dst)
	}
	argument.CheckLength("classes", len(classes), l.Outer*l.Inner, array.Layout(l))
	loss, err := softmax.CrossEntropyWithGradient(gradient, input(array.Floats(x), l), classes)
	if err != nil {
		return 0, fmt.Errorf("maxshift: %w", err)
	}
	return T(loss), nil
}
