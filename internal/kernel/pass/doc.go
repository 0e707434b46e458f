// Package pass has the loops that the functions are made of, for each tier.
//
// A pass is one loop over a tile: a small matrix whose rows, or columns, are
// lanes. It finds the tile through views, and leaves what it learns of each lane
// in a slot. Views and slots are fields of a [Frame], whose methods are the
// passes. A [Strip] converts and masks contiguous elements. Neither knows where
// its memory came from.
//
// The portable passes are plain Go. The generator in ../gen writes their equals
// in assembly.
package pass
