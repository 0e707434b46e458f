// Package exact is package softmax with correctly rounded results, which are
// therefore the same bits on every instruction set, in every layout and on any number of threads.
//
// A result is computed with a bound on its error, and kept if everything within
// that bound rounds one way. Otherwise it is in doubt, and goes to the next level:
//
//	rough    float64, for float32 and half precision; a tile at a time
//	fine     pairs of float64; a tile at a time
//	precise  math/big, with ever more bits; an element at a time
//
// README.md derives the bounds. The gradients and the loss are fixed
// sequences of operations on correctly rounded probabilities.
//
// A product that feeds a sum is wrapped in a conversion wherever the bits
// matter, since that keeps the compiler from fusing the two.
package exact
