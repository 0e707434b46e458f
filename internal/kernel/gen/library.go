package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A library is a set of kernels for one Go package. That package declares the
// frame and the table, each a struct with one type parameter or none. For a
// library named passes, it gets
//
//	func installPasses32(k *table[float32], t isa.ISA)
//	func installPasses64(k *table[float64], t isa.ISA)
//
// which put a tier's kernels in the table, and do nothing for the portable tier.
type library struct {
	name  string // in the generated files and functions
	dir   string // of the package, within internal/kernel
	frame string // the type that a kernel takes a pointer to
	table string // the type with a func field for each kernel; generic if the frame is

	kernels func(*target) []kernel // none, for a target that the library lacks
	facts   func(*target) []fact   // or nil
}

// A kernel is an assembly function and its field in the table, such as
// "rows.sum" or "tiles[2]".
type kernel struct {
	field string
	write func(*program)
}

func (k kernel) symbol() string {
	name := strings.NewReplacer(".", "_", "][", "x", "[", "", "]", "").Replace(k.field)
	return strings.ToLower(name[:1]) + name[1:]
}

// A fact is another field of the table, and its value as Go.
type fact struct{ field, value string }

var libraries = []*library{
	attentionLibrary, pairLibrary, passesLibrary, productLibrary, roundedLibrary, scanLibrary, shortLibrary, stripsLibrary,
}

func (lib *library) generate() error {
	for _, arch := range architectures {
		stubs := lib.newGoFile("!purego && !noasm")
		for _, f := range []format{single, double} {
			if err := lib.generateFormat(arch, f, stubs); err != nil {
				return err
			}
		}
		if err := lib.writeGo(arch.name, stubs); err != nil {
			return err
		}
	}
	other := lib.newGoFile("purego || noasm || !(amd64 || arm64)")
	for _, f := range []format{single, double} {
		l, err := readLayout(lib, f)
		if err != nil {
			return err
		}
		if len(lib.kernels(newTarget(avx2, f, l))) > 0 {
			fmt.Fprintf(other, "\nfunc %s(*%s, isa.ISA) {}\n", lib.installer(f), lib.tableType(l))
		}
	}
	return lib.writeGo("other", other)
}

// generateFormat writes the assembly for one format on an architecture, and adds it to stubs.
func (lib *library) generateFormat(arch architecture, f format, stubs *goFile) error {
	l, err := readLayout(lib, f)
	if err != nil {
		return err
	}
	var targets []*target
	for _, set := range arch.sets {
		t := newTarget(set, f, l)
		var programs []*program
		for _, k := range lib.kernels(t) {
			programs = append(programs, arch.fitted(t, k))
		}
		if programs == nil {
			continue
		}
		text, err := arch.assemble(t, programs)
		if err == nil {
			err = lib.write(fmt.Sprintf("%s_%s_%s.s", strings.ToLower(set.name), f.goType(), arch.name), text)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", t.suffix(), err)
		}
		targets = append(targets, t)
	}
	if targets != nil {
		stubs.declare(lib, targets)
	}
	return nil
}

func (lib *library) installer(f format) string {
	return fmt.Sprint("install", strings.ToUpper(lib.name[:1]), lib.name[1:], 8*f.size)
}

func (lib *library) tableType(l layout) string {
	return lib.table + strings.TrimPrefix(l.frameType, lib.frame)
}

func (lib *library) writeGo(suffix string, f *goFile) error {
	text, err := f.source()
	if err != nil {
		return err
	}
	return lib.write(suffix+".go", text)
}

func (lib *library) write(suffix string, text []byte) error {
	return os.WriteFile(filepath.Join("..", lib.dir, "z"+lib.name+"_"+suffix), text, 0o644)
}
