package simd

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
)

const kernelPath = "github.com/maxshift-go/maxshift/internal/kernel"

// A layout is where the fields of a Family's arguments lie, read from its source.
type layout struct {
	argsType  string // as Go spells it
	structure *types.Struct

	// used has the offset, in its own struct, of each field that a microkernel names.
	used map[string]int64
}

// Both architectures lay structs out alike.
var sizes = types.SizesFor("gc", "amd64")

func readLayout(family *Family, f Format) (layout, error) {
	pkg, _ := sources{}.Import(kernelPath + "/" + family.Package)
	object := pkg.Scope().Lookup(family.Args)
	if object == nil {
		return layout{}, fmt.Errorf("%s has no type %s", family.Package, family.Args)
	}
	args, name := object.Type(), family.Args
	if args.(*types.Named).TypeParams().Len() > 0 {
		var err error
		if args, err = types.Instantiate(nil, args, []types.Type{types.Universe.Lookup(f.String()).Type()}, false); err != nil {
			return layout{}, err
		}
		name += "[" + f.String() + "]"
	}
	return layout{name, args.Underlying().(*types.Struct), map[string]int64{}}, nil
}

// sources imports the declarations of this project's packages. It leaves out the
// generated files, which may be out of date, and so it overlooks errors.
type sources map[string]*types.Package

func (s sources) Import(path string) (*types.Package, error) {
	dir, ours := strings.CutPrefix(path, filepath.Dir(kernelPath))
	switch {
	case path == "unsafe":
		return types.Unsafe, nil
	case !ours:
		return nil, fmt.Errorf("%s is not read", path)
	case s[path] != nil:
		return s[path], nil
	}
	names, _ := filepath.Glob(filepath.Join("../..", dir, "*.go"))
	set, files := token.NewFileSet(), []*ast.File{}
	for _, name := range names {
		if file, _ := parser.ParseFile(set, name, nil, parser.ParseComments); !ast.IsGenerated(file) && !strings.HasSuffix(name, "_test.go") {
			files = append(files, file)
		}
	}
	config := types.Config{Importer: s, IgnoreFuncBodies: true, Error: func(error) {}}
	s[path], _ = config.Check(path, set, files, nil)
	return s[path], nil
}

// Field returns the address of a field of the arguments, such as "x" or "x.Stride".
// As in Go, the path may lead through a pointer, and a pointer to an array stands
// for the array. Either costs a load. Case is ignored, so that one path serves a
// field whether or not its package exports it.
func (p *Program) Field(path string) Address {
	return p.FieldThrough(path, func(_ string, pointer Address) *Value { return p.LoadInt(pointer) })
}

// FieldThrough is Field with a function that loads each pointer, given its path.
func (p *Program) FieldThrough(path string, load func(path string, pointer Address) *Value) Address {
	at, within, spelled := Address{Base: p.args}, types.Type(p.structure), ""
	for name := range strings.SplitSeq(path, ".") {
		if pointer, ok := within.(*types.Pointer); ok {
			at, within = Address{Base: load(spelled, at)}, pointer.Elem()
		}
		fields := slices.Collect(within.Underlying().(*types.Struct).Fields())
		i := slices.IndexFunc(fields, func(field *types.Var) bool { return strings.EqualFold(field.Name(), name) })
		if i < 0 {
			panic(p.argsType + " has no field " + path)
		}
		spelled += "." + fields[i].Name()
		p.used[spelled] = sizes.Offsetsof(fields[:i+1])[i]
		at, within = at.Plus(int(p.used[spelled])), fields[i].Type()
	}
	if pointer, ok := within.(*types.Pointer); ok && isArray(pointer.Elem()) {
		return Address{Base: load(spelled, at)}
	}
	return at
}

func isArray(t types.Type) bool {
	_, ok := t.Underlying().(*types.Array)
	return ok
}
