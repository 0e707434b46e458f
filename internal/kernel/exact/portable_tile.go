package exact

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// In the portable kernels a vector is one element, and so a panel is one lane.

// findMax raises each panel's first vector of dst to the largest of x. It may
// overlook a NaN, which then shows in sum.
func findMax[T array.Float](a *args, o *operands[T]) {
	for p := range a.panels {
		largest := *o.dst.at(p, 0)
		for j := range a.n {
			if v := *o.x.at(p, j); v > largest {
				largest = v
			}
		}
		*o.dst.at(p, 0) = largest
	}
}

// fold stands for foldMax and foldSums, which serve a panel that is all one
// lane. They give each element of its vector the maximum, or the sum and ties,
// of them all. A vector of one has those already.
func fold(*args) {}

// widen sets max from each panel's first vector of rough.x.
func widen(a *args) {
	for p := range a.panels {
		a.max[p] = float64(*a.rough.x.at(p, 0))
	}
}
