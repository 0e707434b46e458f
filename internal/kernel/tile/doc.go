// Package tile runs a function over an array of any shape and kind, a piece at
// a time and on several threads.
//
// A group is some consecutive lanes. If they are long, they are cut into blocks
// along their length. A tile is one block of one group, small enough for the
// cache. A sweep visits every tile of a group once, and a merge then combines
// what the blocks found, so that the frame's slots describe whole lanes.
//
// A [Function] is a list of such steps. It is written as if each group were one
// tile of float32 or float64. Masks, half precision and transposition happen as
// a [Tile] loads and stores.
package tile
