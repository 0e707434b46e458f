package job

import "fmt"

// A Shape is row-major, and a lane runs along N.
type Shape struct{ Outer, N, Inner int }

// Size returns the number of elements.
func (s Shape) Size() int { return s.Outer * s.N * s.Inner }

// Lanes returns the number of lanes.
func (s Shape) Lanes() int { return s.Outer * s.Inner }

// Dims returns the axes without an Inner of 1, which would keep some libraries
// off their fast path for the last axis.
func (s Shape) Dims() []int {
	if s.Inner == 1 {
		return []int{s.Outer, s.N}
	}
	return []int{s.Outer, s.N, s.Inner}
}

func (s Shape) String() string {
	if s.Inner == 1 {
		return fmt.Sprintf("%d×%d", s.Outer, s.N)
	}
	return fmt.Sprintf("%d×%d×%d", s.Outer, s.N, s.Inner)
}

// An AttentionShape has Heads query heads that share KeyHeads key heads.
type AttentionShape struct{ Batch, Heads, KeyHeads, Queries, Keys, Width int }

// String returns batch×heads×length×width, where a slash parts the queries'
// number from the keys' if they differ.
func (s AttentionShape) String() string {
	both := func(q, k int) string {
		if q == k {
			return fmt.Sprint(q)
		}
		return fmt.Sprint(q, "/", k)
	}
	return fmt.Sprintf("%d×%s×%s×%d", s.Batch, both(s.Heads, s.KeyHeads), both(s.Queries, s.Keys), s.Width)
}

// A ProductShape is that of a Rows×Depth matrix times a Depth×Columns one.
type ProductShape struct{ Rows, Depth, Columns int }

func (s ProductShape) String() string { return fmt.Sprintf("%d×%d×%d", s.Rows, s.Depth, s.Columns) }
