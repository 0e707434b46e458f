// Command gen writes the vector microkernels of the packages in the folder above
// its own, and the Go code that declares them. Arguments name the packages to
// write; without any, it writes them all.
//
// Package kernels says what each microkernel computes, with the loops of package
// loop and the functions of package vmath. Package simd turns that into assembly
// for each instruction set and each floating-point type.
package main

import (
	"log"
	"os"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/kernels"
)

func main() {
	debug.SetGCPercent(800) // register allocation makes much garbage
	var writers sync.WaitGroup
	for _, family := range kernels.Families {
		if len(os.Args) == 1 || slices.Contains(os.Args[1:], family.Package) {
			writers.Add(1)
			go func() {
				defer writers.Done()
				if err := family.Generate(); err != nil {
					log.Fatalf("%s: %v", family.Package, err)
				}
			}()
		}
	}
	writers.Wait()
}
