// Package attention computes softmax(scale·q·kᵀ + bias)·v and its gradients as
// FlashAttention does: for a block of queries and a block of keys at a time, so
// that the scores are never all in memory.
//
//	forward.go   the online softmax
//	backward.go  the gradients, and dominant.go a correction to them
//	decode.go    the forward pass for so few queries that it waits on memory
//	keyrange.go  which keys a query sees
//	split.go     how threads share the forward pass, and bands.go the backward one
//
// The query heads that share a key head are taken together, as if they were more
// queries, so that keys and values are read once for them all.
//
// Every division of the work that affects rounding follows from one sequence's own
// sizes. So its bits do not depend on the threads, the batch, or the other sequences' lengths.
//
// Operands in half precision are widened a block at a time or, in decoding, as the
// microkernels load them. The results are those of the widened operands, bit for bit.
package attention
