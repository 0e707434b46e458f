package tile

// Every size that shapes a plan. They come from benchmarks, and depend on
// nothing that varies from run to run, because the results' last bits do.
const (
	// The bytes in a tile of rows. Many rows repay the latency of merging their
	// sums, and the exponentials hide that of the second-level cache.
	rowTile = 64 << 10

	// The same for a function that takes no exponentials. With vectors of 64 bytes
	// it outruns that cache, and must stay in the first level.
	plainRowTile, widePlainRowTile = 32 << 10, 8 << 10

	// The bytes in a tile of columns, whose sums are kept in memory beside it.
	columnTile = 32 << 10

	// The bytes in a packed or gathered tile, which has a copy in the cache as well.
	packedTile = 16 << 10

	// Rows shorter than packedVectors spend more on their ends than a transposition
	// costs. So do those shorter than minExponentialN, if they take exponentials.
	packedVectors, minExponentialN = 3, 32

	// A pass in place over rows that end within a vector stalls at each, reading
	// memory that it has just part written. From this length on that is negligible.
	maxRaggedN = 256

	// With fewer elements than this for each outer index, a tile of columns would
	// cost more in calls than gathering several into one does.
	minColumnTile = 1 << 10

	// Columns are folded up to this many lanes, while each keeps minFoldedN elements.
	// More would only lengthen the merge at the end of each pass.
	foldedLanes, minFoldedN = 160, 8

	// A tile of columns takes a few whole cache lines from each row.
	minColumnLanes = 64

	// Lanes are cut into blocks if their tile would have more elements than this.
	// It bounds the time in any assembly call, which the collector cannot interrupt.
	maxTile = 64 << 10

	// The elements in a block. It is read twice, from the second-level cache.
	rowBlock, columnBlock = 32 << 10, 64 << 10

	// With fewer groups than this for each thread, threads share each group's blocks.
	groupsPerThread = 4

	// The most pieces that the groups are dealt out in.
	maxPieces = 256
)
