// Package tier chooses the instruction set that the kernels run on.
package tier

// A Tier is an instruction set.
type Tier uint8

// The tiers.
const (
	Portable Tier = iota
	AVX2
	AVX512
	NEON
	count
)

func (t Tier) String() string { return [...]string{"portable", "avx2", "avx512", "neon"}[t] }

var (
	available = append(vectorTiers(), Portable)
	active    = available[0]
)

// Active returns the tier in use: the fastest that this processor can run.
func Active() Tier { return active }

// Each makes each tier that this processor can run the active one in turn. It
// is for tests, while no kernel is running.
func Each(yield func(Tier) bool) {
	defer func(before Tier) { active = before }(active)
	for _, active = range available {
		if !yield(active) {
			return
		}
	}
}

// A Table has a K, such as a package's kernels, for each tier.
type Table[K any] [count]K

// NewTable returns a Table that fill has prepared for the tiers of this processor.
func NewTable[K any](fill func(*K, Tier)) *Table[K] {
	table := new(Table[K])
	for _, t := range available {
		fill(&table[t], t)
	}
	return table
}

// Active returns the K of the tier in use.
func (t *Table[K]) Active() *K { return &t[active] }
