package scan

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

const (
	maxLanes       = 256 // in a tile
	vectorsPerStep = 2   // a tile's lanes come in multiples of so many vectors
)

// A frame is the argument of every kernel.
type frame struct {
	// state is where each lane of the tile has got to. Only precise passes use
	// the rounding errors.
	state struct {
		max, rest, restLo [maxLanes]float64
		sum, sumLo        [maxLanes]float64 // of a derivative's recurrence
	}

	// The buffers have a row of lanes for each step. A pass starts with the row
	// at first, and moves on by stride.
	x, g, rest, decay, low      []float64
	steps, lanes, first, stride int

	move struct {
		from, to      unsafe.Pointer
		rows, columns int // of the source
	}
}

// passes are the steps of a scan at one precision. The portable function of the
// same name defines each.
type passes struct {
	lift float64 // of the rests

	accumulate, takeLogs     func(*frame)
	weigh, tangent, backward func(*frame)
}

// kernels are what an instruction set provides.
type kernels struct {
	width int // elements in a vector

	rough   passes // with the digits for a float32
	precise passes

	widen, narrow, transpose func(*frame)
}

var tiers = isa.NewTable(func(k *kernels, t isa.ISA) {
	*k = portable()
	install64(k, t)
})
