// Package kernels says what the vector microkernels compute, with a file or a
// folder for each family. Each microkernel equals the portable Go function of the
// same name in its family's package, which says what it is for.
package kernels

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/kernels/exact"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/kernels/softmax"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// Families are all of them.
var Families = []*simd.Family{softmax.Family, exact.Family, attention, gemm, logAddExp, scan, short, tile}

// Vec is a few vectors.
type Vec = simd.Vec
