package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"strings"
)

const kernelPath = "github.com/maxshift-go/maxshift/internal/kernel"

// A layout is where the fields of a library's frame lie, read from its source.
type layout struct {
	frameType string // as Go spells it
	structure *types.Struct

	// used has the offset, in its own struct, of each field that a kernel names.
	used map[string]int64
}

// Both architectures lay structs out alike.
var sizes = types.SizesFor("gc", "amd64")

func readLayout(lib *library, f format) (layout, error) {
	pkg, _ := sources{}.Import(kernelPath + "/" + lib.dir)
	object := pkg.Scope().Lookup(lib.frame)
	if object == nil {
		return layout{}, fmt.Errorf("%s has no type %s", lib.dir, lib.frame)
	}
	frame, name := object.Type(), lib.frame
	if frame.(*types.Named).TypeParams().Len() > 0 {
		var err error
		if frame, err = types.Instantiate(nil, frame, []types.Type{types.Universe.Lookup(f.goType()).Type()}, false); err != nil {
			return layout{}, err
		}
		name += "[" + f.goType() + "]"
	}
	return layout{name, frame.Underlying().(*types.Struct), map[string]int64{}}, nil
}

// sources imports the declarations of this project's packages. It overlooks
// errors, since the generated files that they need may be out of date.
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
	names, _ := filepath.Glob(filepath.Join("../..", dir, "[^z]*.go"))
	set, files := token.NewFileSet(), []*ast.File{}
	for _, name := range names {
		if file, _ := parser.ParseFile(set, name, nil, 0); !strings.HasSuffix(name, "_test.go") {
			files = append(files, file)
		}
	}
	config := types.Config{Importer: s, IgnoreFuncBodies: true, Error: func(error) {}}
	s[path], _ = config.Check(path, set, files, nil)
	return s[path], nil
}

// find returns the offset of a field such as "x" or "x.stride", in either case.
func (l layout) find(path string) (offset int, ok bool) {
	within, spelled := l.structure, ""
	for name := range strings.SplitSeq(path, ".") {
		var fields []*types.Var
		for field := range within.Fields() {
			if fields = append(fields, field); strings.EqualFold(field.Name(), name) {
				break
			}
		}
		last := fields[len(fields)-1]
		if !strings.EqualFold(last.Name(), name) {
			return 0, false
		}
		spelled += "." + last.Name()
		l.used[spelled] = sizes.Offsetsof(fields)[len(fields)-1]
		offset += int(l.used[spelled])
		within, _ = last.Type().Underlying().(*types.Struct)
	}
	return offset, true
}

func (l layout) offset(path string) int {
	offset, ok := l.find(path)
	if !ok {
		panic(l.frameType + " has no field " + path)
	}
	return offset
}
