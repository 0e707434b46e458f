// Command gen writes the vector kernels of the packages in the folder above its
// own, and the Go code that goes with them. Arguments name the libraries to
// write; without any, it writes them all.
//
// A kernel is written once, for the small machine of opcode.go. A backend
// lowers it to each instruction set and each floating-point type.
package main

import (
	"log"
	"os"
	"slices"
	"sort"
	"sync"
)

const generator = "internal/kernel/gen"

// An architecture is a GOARCH and its instruction sets.
type architecture struct {
	name     string
	sets     []isa
	assemble func(*target, []*program) ([]byte, error)
}

var architectures = []architecture{
	{"amd64", []isa{avx512, avx2}, assembleAMD64},
	{"arm64", []isa{neon}, assembleARM64},
}

// fitted writes a kernel with as many constants in registers as fit there.
func (arch architecture) fitted(t *target, k kernel) *program {
	try := func(pins int, crowded bool) (*program, bool) {
		p := newProgram(t, k.symbol(), pins)
		p.crowded = crowded
		k.write(p)
		_, err := arch.assemble(t, []*program{p})
		return p, err == nil
	}
	p, fits := try(t.spare, false)
	if !fits {
		tooMany := sort.Search(len(p.pinned), func(pins int) bool {
			_, fits := try(pins, false)
			return !fits
		})
		p, _ = try(max(tooMany-1, 0), tooMany == 0)
	}
	return p
}

func main() {
	var writers sync.WaitGroup
	for _, lib := range libraries {
		if len(os.Args) == 1 || slices.Contains(os.Args[1:], lib.name) {
			writers.Add(1)
			go func() {
				defer writers.Done()
				if err := lib.generate(); err != nil {
					log.Fatalf("%s: %v", lib.name, err)
				}
			}()
		}
	}
	writers.Wait()
}
