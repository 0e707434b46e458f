//go:build !purego && !noasm

package isa

import "golang.org/x/sys/cpu"

func vectorSets() (all []ISA) {
	// Package cpu does not report F16C, which came before AVX2 on every processor.
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasBMI2 {
		all = append(all, AVX512)
	}
	return append(all, AVX2)
}
