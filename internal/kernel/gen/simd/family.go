package simd

import (
	"fmt"
	"os"
	"path/filepath"
	"sort"
	"strings"
)

// generator names this program in the header of each file that it writes.
const generator = "internal/kernel/gen"

// A Family is the microkernels of one Go package. That package declares their
// arguments and their table, each a struct with one type parameter or none. It gets
//
//	func install32(k *table[float32], set isa.ISA)
//	func install64(k *table[float64], set isa.ISA)
//
// which put an instruction set's microkernels in the table, and do nothing for
// the portable one.
type Family struct {
	Package string // its folder, within internal/kernel
	Args    string // the type that each microkernel takes a pointer to

	// Table is the type with a func field for each microkernel, generic if Args is.
	// Without one the package calls them by name, its Facts are constants, and it has
	// one ISA on each architecture.
	Table string

	Kernels func(*Target) []Kernel // none, for a target that the Family lacks
	Facts   func(*Target) []Fact   // or nil
}

// A Kernel is an assembly function.
type Kernel struct {
	Field string // in the table, such as "rows.sum" or "tiles[2]"
	Write func(*Program)
}

// A Fact is another field of the table, and its value as Go.
type Fact struct{ Field, Value string }

// WidthFact sets the field width to the number of elements in a vector.
func WidthFact(t *Target) []Fact { return []Fact{{"width", fmt.Sprint(t.Width())}} }

// symbol returns the name of a microkernel's function.
func (family *Family) symbol(t *Target, k Kernel) string {
	name := strings.NewReplacer(".", "_", "][", "x", "[", "", "]", "").Replace(k.Field)
	if name = strings.ToLower(name[:1]) + name[1:]; family.Table == "" {
		return name
	}
	return fmt.Sprintf("%sF%d%s", name, 8*t.Size, t.Name)
}

// Generate writes the Family's files. It runs in the generator's own folder.
func (family *Family) Generate() error {
	for _, arch := range architectures {
		declarations := family.newGoFile("!purego && !noasm")
		for _, f := range []Format{Single, Double} {
			if err := family.generateFormat(arch, f, declarations); err != nil {
				return err
			}
		}
		if err := family.writeGo(arch.name, declarations); err != nil {
			return err
		}
	}
	if family.Table == "" {
		return nil
	}
	other := family.newGoFile("purego || noasm || !(amd64 || arm64)")
	for _, f := range []Format{Single, Double} {
		l, err := readLayout(family, f)
		if err != nil {
			return err
		}
		if len(family.Kernels(newTarget(avx2, f, l))) > 0 {
			fmt.Fprintf(other, "\nfunc install%d(*%s, isa.ISA) {}\n", 8*f.Size, family.tableType(l))
		}
	}
	return family.writeGo("other", other)
}

// generateFormat writes the assembly for one format on an architecture, and declares it.
func (family *Family) generateFormat(arch architecture, f Format, declarations *goFile) error {
	l, err := readLayout(family, f)
	if err != nil {
		return err
	}
	var targets []*Target
	for _, set := range arch.sets {
		t := newTarget(set, f, l)
		var programs []*Program
		for _, k := range family.Kernels(t) {
			programs = append(programs, arch.fitted(t, family.symbol(t, k), k.Write))
		}
		if programs == nil {
			continue
		}
		text, err := arch.assemble(t, programs)
		if err == nil {
			err = family.write(fmt.Sprintf("%s_%v_%s.s", strings.ToLower(set.Name), f, arch.name), text)
		}
		if err != nil {
			return fmt.Errorf("%s, %v: %w", set.Name, f, err)
		}
		targets = append(targets, t)
	}
	if targets != nil {
		declarations.declare(family, targets)
	}
	return nil
}

// fitted writes a microkernel with as many invariants in registers as fit there.
func (arch architecture) fitted(t *Target, name string, write func(*Program)) *Program {
	var p *Program
	fits := func(b budget) bool {
		p = newProgram(t, name, b)
		write(p)
		_, err := arch.assemble(t, []*Program{p})
		return err == nil
	}
	if fits(budget{hoistLimit: t.maxHoisted}) {
		return p
	}
	invariants := len(p.hoisted)
	const maxHaste = 120
	for haste := 0; haste < maxHaste; haste += 1 + haste/6 {
		if fits(budget{haste: haste}) {
			most := sort.Search(invariants, func(n int) bool { return !fits(budget{hoistLimit: n + 1, haste: haste}) })
			fits(budget{hoistLimit: most, haste: haste})
			return p
		}
	}
	fits(budget{crowded: true})
	return p
}

func (family *Family) tableType(l layout) string {
	return family.Table + strings.TrimPrefix(l.argsType, family.Args)
}

func (family *Family) writeGo(suffix string, f *goFile) error {
	text, err := f.source()
	if err != nil {
		return err
	}
	return family.write(suffix+".go", text)
}

func (family *Family) write(suffix string, text []byte) error {
	return os.WriteFile(filepath.Join("..", family.Package, "generated_"+suffix), text, 0o644)
}
