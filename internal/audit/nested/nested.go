// Package nested finds the arrays in text with brackets: JSON, JSON lines, and
// what Python prints for lists, dicts, arrays and tensors.
//
// One parser reads them all. Package encoding/json could not read even the JSON:
// Python writes a masked logit as -Infinity.
package nested

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// MaxDepth is how deep brackets may nest.
const MaxDepth = 64

// A Document is a text that has been read to its end.
type Document struct {
	// Entries has an array for each path of keys that leads to lists of numbers.
	Entries []rawarray.Entry
	// SkippedLines counts titles, comments and fences.
	SkippedLines int64

	arrays        []*field // of the entries
	fields        []*field
	root, ignored *field
	store         store
}

// Parse reads in, from which the text before start has been taken.
func Parse(in io.Reader, start Start) (*Document, error) {
	d := &Document{root: new(field), ignored: &field{fault: errors.New("ignored")}}
	d.fields = []*field{d.root}
	p := parser{lexer: newLexer(in, start.lines+1), doc: d}
	p.file()
	err := p.err
	if err == nil {
		d.SkippedLines = start.skipped + p.skipped
		err = d.findArrays()
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// field returns the field of parent with the given key, adding it if it is new.
func (d *Document) field(parent *field, key string) (*field, error) {
	if parent == d.ignored {
		return parent, nil
	}
	if f, ok := parent.children[key]; ok {
		return f, nil
	}
	if len(d.fields) > rawarray.MaxEntries {
		return nil, fmt.Errorf("more than the limit of %d different keys hold lists or records", rawarray.MaxEntries)
	}
	name := strings.TrimPrefix(parent.name+"."+key, ".")
	if len(name) > maxTokenBytes {
		return nil, fmt.Errorf("the name %.40q is longer than the limit of %d bytes", name, maxTokenBytes)
	}
	if parent.children == nil {
		parent.children = map[string]*field{}
	}
	f := &field{id: len(d.fields), name: name, parent: parent}
	parent.children[key], d.fields = f, append(d.fields, f)
	return f, nil
}

func (d *Document) findArrays() error {
	for _, f := range d.fields {
		if f.numbers > 0 {
			e, _ := f.entry()
			d.Entries, d.arrays = append(d.Entries, e), append(d.arrays, f)
		}
	}
	switch {
	case len(d.Entries) > 0:
		return nil
	case d.root.fault != nil:
		return fmt.Errorf("found no list of numbers: %w", d.root.fault)
	}
	return errors.New(`found no list of numbers: put each vector in a list, as pandas does with orient="values"`)
}

// Data returns the bytes of the values of entry i.
func (d *Document) Data(i int) (io.Reader, error) { return d.store.open(d.arrays[i].id) }

// Uneven reports whether the lists around the vectors of entry i differ in
// length, so that its last axis is the only true one.
func (d *Document) Uneven(i int) bool {
	_, uneven := d.arrays[i].entry()
	return uneven
}

// PrintsFloat32 reports whether entry i holds float32 values, cut to their digits.
func (d *Document) PrintsFloat32(i int) bool { return text.PrintsFloat32(d.arrays[i].sample) }

// Notes returns what a user should know about entry i.
func (d *Document) Notes(i int) (notes []string) {
	f := d.arrays[i]
	if n := f.absent(); n > 0 {
		notes = append(notes, fmt.Sprintf("there is no list %.40q in %d of the records", f.name, n))
	}
	if f.nulls {
		notes = append(notes, "null is read as NaN: write a masked class as -Infinity")
	}
	return notes
}

// Close removes any temporary file.
func (d *Document) Close() error { return d.store.spool.Close() }
