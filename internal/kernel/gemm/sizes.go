package gemm

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// The block sizes of the Packed method, which BLIS calls KC, MC and NC.
const (
	// A strip of B stays in the first-level cache while the rows of A pass it.
	maxStripBytes, maxBlockK = 32 << 10, 256

	// A block of A stays in the second level while the strips of B pass it.
	blockM = 96

	// A block of B shares the second level with it. If A is packed too, the block of
	// B is one for the third level, since A is packed again for each.
	blockBBytes, blockBBytesIfPackingA = 128 << 10, 1 << 20

	// A block of B that spans no more than this is read where it lies.
	maxUnpackedBBytes = 32 << 10

	// A is packed if its rows compete for the same sets of the cache, or if it is
	// transposed and its rows are far apart, provided that N repays the copy.
	aliasingStrideBytes, minNForAliasingA  = 4 << 10, 512
	distantStrideBytes, minNForTransposedA = 1 << 10, 48
)

// The limits of the Streamed method.
const (
	maxStreamedM = 12 // above which B is used often enough to repay packing

	// A transposed B takes a dot product for each element of C, so K must be this many times M.
	minDotKPerM = 4

	// With K this small and N this large, the time goes in writing C, which is
	// quickest a row at a time.
	maxOuterK, minOuterN = 8, 256

	// With N this small, the transpose of the product is streamed.
	maxNToTranspose, minKToTranspose = 4, 16

	// A step is some rows of B as it is stored, or a part of each if they are long.
	stepBytes, minStepRows, maxStepRows = 128 << 10, 16, 256
	maxStepRowBytes                     = 16 << 10
)

// The division of a product among threads.
const (
	// Threads take blocks of C, which are no smaller than these.
	minTaskM, minTaskN     = 48, 64
	minStreamedN, minDotsN = 512, 32

	// A thread should have this many tasks, or so many that an odd one does not matter.
	tasksPerThread, manyTasksPerThread = 2, 16

	// If C has too few blocks for this many tasks, K is divided too.
	enoughTasks, minTaskK = 16, 1024

	// One thread does about this many multiply-adds of float32 in a nanosecond.
	// Reading an element of a large matrix takes as long as multiplyAddsPerRead.
	multiplyAddsPerNanosecond, multiplyAddsPerRead = 32, 6
)

// Cost returns about how many nanoseconds one thread takes for a product.
func Cost[T array.Float](m, n, k int) int {
	M, N, K := float64(m), float64(n), float64(k)
	multiplyAdds := max(M*N*K, multiplyAddsPerRead*(M*K+K*N+M*N))
	return int(min(multiplyAdds*float64(sizeOf[T]()/4)/multiplyAddsPerNanosecond, 1<<30))
}

func sizeOf[T array.Float]() int { return array.KindOf[T]().Size() }
