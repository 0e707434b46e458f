package matmul

import "github.com/maxshift-go/maxshift/internal/kernel/isa"

// Where gonum is quicker.
const (
	// Below these numbers of multiply-adds, it has finished before a product is planned.
	minGemmSize, minGemvSize = 512, 1024

	// A result that is shorter than this in both directions does not fill a vector,
	// while gonum's dot products do.
	minResultLength = 8
)

// leavesToGonum is false only in tests.
var leavesToGonum = true

// gonumIsFasterAtGemm takes whether each element of C is a dot product of contiguous vectors.
func gonumIsFasterAtGemm(m, n, k int, isDots bool) bool {
	tiny := float64(m)*float64(n)*float64(k) < minGemmSize
	return leavesToGonum && (onlyGonumHasVectors() || tiny || isDots && max(m, n) < minResultLength)
}

func gonumIsFasterAtGemv(lenX, lenY int) bool {
	return leavesToGonum && (onlyGonumHasVectors() || lenX*lenY < minGemvSize || lenY < minResultLength)
}

// onlyGonumHasVectors tells whether gonum's SSE2 loops would be up against portable Go.
// Where both are Go, ours keeps a tile in registers and gonum's does not.
func onlyGonumHasVectors() bool { return gonumHasAssembly && isa.Active() == isa.Portable }
