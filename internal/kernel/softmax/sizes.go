package softmax

import "github.com/maxshift-go/maxshift/internal/kernel/tile"

// work is what takes a function's time, which decides its tiles.
type work int

const (
	boundByExp    work = iota // exponentials
	boundByMemory             // memory
	inRegisters               // exponentials, with no values in memory for each lane
	kindsOfWork
)

// sizesFor returns the sizes for vectors of the given width. They come from
// benchmarks, and depend on nothing that varies from run to run, because the last
// bits of the results do.
func sizesFor(w work, width, elementSize int) tile.Sizes {
	s := tile.Sizes{
		Width: width,

		// Many rows repay the latency of merging their sums, and the exponentials
		// hide that of the second-level cache.
		RowTile: 64 << 10 / elementSize,

		// Columns have their sums in memory beside them, and copies have their originals.
		ColumnTile: 32 << 10 / elementSize,
		CopiedTile: 16 << 10 / elementSize,

		MinColumnLanes: 64, // a few whole cache lines

		// A block is read twice, from the second-level cache.
		MaxTile: tile.MaxElements, RowBlock: 32 << 10, ColumnBlock: 64 << 10,

		Cost: 1,
	}
	if w == boundByMemory && width*elementSize == 64 {
		s.RowTile = 16 << 10 / elementSize // such vectors outrun the second-level cache, so two operands must fit the first
	}
	if width > 1 {
		// Shorter rows spend more on their ends than a transposition costs, and
		// smaller matrices more on calls than gathering them does.
		if s.MinRow, s.MinMatrix, s.Fold = 3*width, 1<<10, true; w != boundByMemory {
			s.MinRow = max(s.MinRow, 32)
		}
	}
	if w == inRegisters {
		s.Fold, s.MaxLanes = false, tile.MaxElements
	}
	return s
}
