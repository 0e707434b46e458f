//go:build !purego && !noasm

package isa

// Every arm64 processor that Go runs on has NEON.
func vectorSets() []ISA {
	return []ISA{NEON}
}
