// Package isa chooses the instruction set that the microkernels run on.
package isa

// An ISA is an instruction set.
type ISA uint8

// The instruction sets. Portable is plain Go.
const (
	Portable ISA = iota
	AVX2
	AVX512
	NEON
	count
)

func (s ISA) String() string { return [...]string{"portable", "avx2", "avx512", "neon"}[s] }

var (
	available = append(vectorSets(), Portable)
	active    = available[0]
)

// Active returns the instruction set in use: the fastest that this processor can run.
func Active() ISA { return active }

// Each makes each instruction set that this processor can run the active one in
// turn. It is for tests, while no kernel is running.
func Each(yield func(ISA) bool) {
	defer func(before ISA) { active = before }(active)
	for _, active = range available {
		if !yield(active) {
			return
		}
	}
}

// A Table has a K, such as a package's microkernels, for each instruction set.
type Table[K any] [count]K

// NewTable returns a Table that fill has prepared for the instruction sets of this processor.
func NewTable[K any](fill func(*K, ISA)) *Table[K] {
	table := new(Table[K])
	for _, s := range available {
		fill(&table[s], s)
	}
	return table
}

// Active returns the K of the instruction set in use.
func (t *Table[K]) Active() *K { return &t[active] }
