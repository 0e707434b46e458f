//go:build purego || noasm || !(amd64 || arm64)

package isa

func vectorSets() []ISA { return nil }
