// Package tile takes a function over an array of any shape and element type, a
// cache-sized piece at a time and on several threads. Every function along an
// axis uses it, and so do the elementwise ones.
//
// A lane is one vector along the axis. A [Plan] puts consecutive lanes in groups
// and, if they are long, cuts each group into blocks along the axis. A [Tile] is
// one block of one group.
//
// A function is a list of steps, which [Run] takes every group through. A [Step]
// reads and writes the caller's arrays through a [Packer], so it sees only
// float32 or float64: masks, half precision and transposition happen on the way
// in and out.
package tile
