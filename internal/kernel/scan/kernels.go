package scan

import (
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// vectorsPerStep is how many vectors of lanes a microkernel may take at a time.
const vectorsPerStep = 2

// args are the arguments of every microkernel.
type args struct {
	// state is where each lane of the tile has got to. Only precise microkernels use
	// the rounding errors.
	state struct {
		max, rest, restLo tile.PerLane[float64]
		sum, sumLo        tile.PerLane[float64] // of a derivative's recurrence
	}

	// The buffers have a row of lanes for each step. A microkernel starts with the
	// row at first, and moves on by stride.
	x, g, rest, decay, low      []float64
	steps, lanes, first, stride int
}

// recurrences are the microkernels at one precision. The portable function of the
// same name defines each.
type recurrences struct {
	restScale float64 // of the rests in their state

	accumulate, takeLogs         func(*args)
	storeExps, tangent, backward func(*args)
}

// kernels are what an instruction set provides.
type kernels struct {
	width int // elements in a vector

	rough   recurrences // with the digits for a float32
	precise recurrences
}

var table = isa.NewTable(func(k *kernels, set isa.ISA) {
	portable := recurrences{restScale, accumulate, takeLogs, storeExps, tangentRecurrence, backwardRecurrence}
	*k = kernels{1, portable, portable}
	install64(k, set)
})
