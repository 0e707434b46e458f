// Command gen writes the vector kernels of package kernel, and the Go code that
// goes with them, into the folder above its own.
//
// A kernel is written once, in passes.go, lanes.go, strip.go or transpose.go,
// for the small machine of opcode.go. A backend lowers it to each instruction
// set and each floating-point type.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"sort"
	"strings"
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

// A kernel is an assembly function and its field in kernel.passes.
type kernel struct {
	field string
	*program
}

// fitted writes a kernel with as many constants in registers as fit there.
func (arch architecture) fitted(t *target, name string, write func(*program)) *program {
	try := func(pins int) (*program, bool) {
		p := newProgram(t, name, pins)
		write(p)
		_, err := arch.assemble(t, []*program{p})
		return p, err == nil
	}
	p, fits := try(t.spare)
	if !fits {
		tooMany := sort.Search(len(p.pinned), func(pins int) bool {
			_, fits := try(pins)
			return !fits
		})
		p, _ = try(max(tooMany-1, 0))
	}
	return p
}

// kernels writes all the kernels of a target.
func (arch architecture) kernels(t *target) []kernel {
	var all []kernel
	add := func(field, name string, write func(*program)) {
		all = append(all, kernel{field, arch.fitted(t, name, write)})
	}
	for _, pass := range elementPasses {
		add("rows."+pass.name, pass.name+"Rows", func(p *program) { p.rows(pass.body) })
		add("columns."+pass.name, pass.name+"Columns", func(p *program) { p.columns(pass.body) })
	}
	for _, pass := range maskingPasses {
		add(pass.name, pass.name, func(p *program) { p.rows(pass.body) })
	}
	type other struct {
		name  string
		write func(*program)
	}
	others := []other{
		{"chooseShift", chooseShift}, {"invertSum", invertSum}, {"takeLog", takeLog},
		{"pack", pack}, {"unpack", unpack},
		{"keepTrue", keepTrue}, {"keepNonzero", keepNonzero},
	}
	if t.size == 4 {
		others = append(others, []other{
			{"fromFloat16", fromFloat16}, {"toFloat16", toFloat16},
			{"fromBFloat16", fromBFloat16}, {"toBFloat16", toBFloat16},
		}...)
	}
	for _, o := range others {
		add(o.name, o.name, o.write)
	}
	return all
}

func generate(dir string) error {
	write := func(name string, text []byte, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return os.WriteFile(filepath.Join(dir, name), text, 0o644)
	}
	for _, arch := range architectures {
		stubs := newStubs()
		for _, set := range arch.sets {
			for _, f := range []format{single, double} {
				t := newTarget(set, f)
				all := arch.kernels(t)
				stubs.declare(t, all)
				programs := make([]*program, len(all))
				for i, k := range all {
					programs[i] = k.program
				}
				text, err := arch.assemble(t, programs)
				if err := write(fmt.Sprintf("z%s_%s_%s.s", strings.ToLower(set.name), f.goType(), arch.name), text, err); err != nil {
					return err
				}
			}
		}
		text, err := stubs.source()
		if err := write("zpasses_"+arch.name+".go", text, err); err != nil {
			return err
		}
	}
	text, err := sharedConstants().source()
	return write("zconstants.go", text, err)
}

func main() {
	if err := generate(".."); err != nil {
		log.Fatal(err)
	}
}
