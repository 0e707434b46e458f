// Package nested finds the arrays and tables in text with brackets: JSON, JSON
// lines, what Python prints for lists, dicts, arrays and tensors, and what Gorgonia
// prints for a tensor.
//
// One parser reads them all. Package encoding/json could not read even the JSON:
// Python writes a masked logit as -Infinity. Numbers in quotes, comments, Markdown
// fences and a title are accepted too.
//
// Reading has three steps. The parser sorts what it meets into fields, one for each
// path of keys, and puts every scalar in a store. Then entries.go makes arrays and
// tables of the fields. Last, the one that is chosen is read back from the store.
package nested

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

// MaxDepth is how deep brackets may nest.
const MaxDepth = 64

// A Document is a text that has been read to its end.
type Document struct {
	// Entries are its arrays and tables.
	Entries []rawarray.Entry
	// SkippedLines counts titles, comments and fences.
	SkippedLines int64

	sources       []source // of the entries
	root, ignored *field
	fields        int
	store         store
}

// Parse reads in, from which the text before start has been taken.
func Parse(in io.Reader, start Start, orient Orient) (*Document, error) {
	d := &Document{root: new(field), ignored: &field{fault: errors.New("ignored")}, fields: 1}
	d.store.out = bufio.NewWriterSize(&d.store.spool, storeBufferBytes)
	p := parser{lexer: newLexer(in, start.lines+1), doc: d}
	p.file()
	err := p.err
	if err == nil {
		err = d.store.out.Flush()
	}
	if err == nil {
		d.SkippedLines = start.skipped + p.skipped
		err = d.findEntries(orient)
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

var errTooManyKeys = fmt.Errorf("more than the limit of %d different keys hold lists or records", rawarray.MaxEntries)

// field returns the field of parent with the given key, adding it if it is new.
//
// Beyond the limit, the further keys of a parent that has many share one field.
// That loses nothing if they only name rows or columns.
func (d *Document) field(parent *field, key string) (*field, error) {
	const manyKeys = 64
	if parent == d.ignored {
		return parent, nil
	}
	if f, ok := parent.byKey[key]; ok {
		return f, nil
	}
	overflows := d.fields > rawarray.MaxEntries && len(parent.children) >= manyKeys
	switch {
	case overflows && parent.overflow != nil:
		return parent.overflow, nil
	case d.fields > 2*rawarray.MaxEntries:
		return nil, errTooManyKeys
	}
	f := &field{id: d.fields, key: key, parent: parent, shared: overflows || parent.shared}
	if name := f.name(); len(name) > maxTokenBytes {
		return nil, fmt.Errorf("the name %.40q is longer than the limit of %d bytes", name, maxTokenBytes)
	}
	d.fields++
	if overflows {
		parent.overflow = f
		return f, nil
	}
	if parent.byKey == nil {
		parent.byKey = map[string]*field{}
	}
	parent.byKey[key], parent.children = f, append(parent.children, f)
	return f, nil
}

func joinKeys(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

// Data returns the bytes of the values of entry i, an array.
func (d *Document) Data(i int) io.Reader {
	return &numberReader{cursor: d.store.cursor(d.sources[i].sequences(), 0, storeBufferBytes)}
}

// OnlyLastAxis returns why the last axis of entry i is the only true one, or "".
func (d *Document) OnlyLastAxis(i int) string { return d.sources[i].onlyLastAxis }

// Notes returns what a user should know about entry i.
func (d *Document) Notes(i int) (notes []string) {
	s := d.sources[i]
	if s.orientNote != "" {
		notes = append(notes, s.orientNote)
	}
	if s.missing > 0 {
		notes = append(notes, fmt.Sprintf("there is no list %.40q in %d of the records", d.Entries[i].Name, s.missing))
	}
	if slices.ContainsFunc(s.fields, func(f *field) bool { return s.inRecords && f.members.nulls > 0 || !s.inRecords && f.items.nulls > 0 }) {
		notes = append(notes, "null is read as NaN: write a masked class as -Infinity, which to_json turns into null but to_csv keeps")
	}
	return notes
}

// Close removes any temporary file.
func (d *Document) Close() error { return d.store.spool.Close() }
