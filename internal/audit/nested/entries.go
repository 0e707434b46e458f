package nested

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

// A source says which scalars make up an entry.
type source struct {
	group
	inRecords bool   // whether they are those of the fields' records, or of their lists
	byColumns bool   // whether each of those is a table's column, or a row
	header    *field // the list that names the columns of rows that are lists
	index     *field // the list that names the columns to leave out

	onlyLastAxis string // why an array has no other true axis
	doubt        error  // why a table cannot be read without a flag
}

func (s source) sequences() (all []sequence) {
	for _, f := range s.fields {
		if s.inRecords {
			all = append(all, f.recordSequence())
		} else {
			all = append(all, f.listSequence())
		}
	}
	slices.Sort(all)
	return all
}

// A group is the fields that go by one name. There are several where their paths
// differ only in keys that name rows, as 0.logits and 1.logits do.
type group struct {
	name       string
	fields     []*field
	missing    int64 // records that lack them
	onlyByName bool
	orientNote string
}

// children returns the fields within g's that hold anything, grouped by key. Those
// of the keys beyond the limit come apart.
func (g group) children() (children []group, overflow []*field) {
	var records int64
	indexOf := map[string]int{}
	for _, f := range g.fields {
		records += f.records
		if f.overflow != nil && !f.overflow.isEmpty() {
			overflow = append(overflow, f.overflow)
		}
	}
	for _, f := range g.fields {
		for _, child := range f.children {
			if child.isEmpty() {
				continue
			}
			i, known := indexOf[child.key]
			if !known {
				i, indexOf[child.key] = len(children), len(children)
				children = append(children, group{joinKeys(g.name, child.key), nil, g.missing + records, g.onlyByName, g.orientNote})
			}
			c := &children[i]
			c.fields, c.missing = append(c.fields, child), max(g.missing, c.missing-child.present)
		}
	}
	return children, overflow
}

// findEntries makes an array of each group's lists, and a table of its records.
func (d *Document) findEntries(orient Orient) error {
	if err := d.addGroup(group{fields: []*field{d.root}}, orient); err != nil {
		return err
	}
	// Beside anything else, a record or two of numbers is bookkeeping.
	var bookkeeping []int
	others := false
	for i, e := range d.Entries {
		if !e.OnlyByName && d.sources[i].isBookkeeping() {
			bookkeeping = append(bookkeeping, i)
		} else {
			others = others || !e.OnlyByName
		}
	}
	for _, i := range bookkeeping {
		d.Entries[i].OnlyByName = others
	}
	switch {
	case len(d.Entries) > 0:
		return nil
	case d.root.fault != nil:
		return fmt.Errorf("found no list of numbers: %w", d.root.fault)
	}
	return errors.New("found no numbers in any list or record")
}

// isBookkeeping reports whether s is one record, or records with at most one float
// each, and is not named logits.
func (s source) isBookkeeping() bool {
	var rows, floats int64
	for _, f := range s.fields {
		rows, floats = rows+f.rows, floats+f.members.floats
	}
	return s.inRecords && s.fields[0].key != "logits" && (rows == 1 || floats <= rows && !s.byColumns)
}

func (d *Document) addGroup(g group, orient Orient) error {
	d.addArray(g)
	d.addTable(source{group: g, inRecords: true})
	return d.addChildren(g, orient)
}

func (d *Document) addChildren(g group, orient Orient) error {
	children, overflow := g.children()
	if !g.onlyByName {
		merged, err := d.addKeyed(g, children, overflow, orient)
		if err != nil {
			return err
		}
		if overflow != nil && !merged {
			return errTooManyKeys
		}
		g.onlyByName = merged
	}
	data, isPandas := pandasTable(g, children)
	for _, child := range children {
		key := child.fields[0].key
		child.onlyByName = g.onlyByName || isPandas && (key == "columns" || key == "index" || key == "schema")
		add := d.addGroup
		if isPandas && child.name == data.name {
			// A column of lists is a child of data, and then the rest is bookkeeping.
			if inner, _ := child.children(); inner == nil {
				data.group = child
				d.addTable(data)
			}
			add = d.addChildren
		}
		if err := add(child, orient); err != nil {
			return err
		}
	}
	return nil
}

// isDataKey reports whether rows under this key go with the names under "columns".
func isDataKey(key string) bool { return key == "data" || key == "rows" || key == "values" }

// pandasTable finds the data of pandas' orientations split and table, which describe
// it under other keys of the same record.
func pandasTable(g group, children []group) (data source, ok bool) {
	i := slices.IndexFunc(children, func(c group) bool { return isDataKey(c.fields[0].key) })
	if i < 0 || len(g.fields) > 1 {
		return source{}, false
	}
	f, columns, schema := children[i].fields[0], g.fields[0].byKey["columns"], g.fields[0].byKey["schema"]
	if schema != nil && f.rows > 0 {
		return source{group: children[i], inRecords: true, index: schema.byKey["primaryKey"]}, true
	}
	return source{group: children[i], header: columns},
		columns != nil && columns.vectors == columns.present && f.vectors > 0 && columns.classes() == f.classes() && len(f.shape) <= len(columns.shape)+1
}

// addKeyed adds the children as one array or table if their keys name its rows or
// its columns, and reports whether they do.
func (d *Document) addKeyed(g group, children []group, overflow []*field, orient Orient) (merged bool, err error) {
	if len(children) < 2 {
		return false, nil
	}
	all := group{name: g.name, missing: g.missing, orientNote: g.orientNote}
	var keys []string
	for _, child := range children {
		all.fields, keys = append(all.fields, child.fields...), append(keys, child.fields[0].key)
	}
	// Doubt about the keys matters only if these are the values that the user wants.
	meaning, doubt := d.meaningOfKeys(keys, all.fields, orient)
	if meaning == "" && doubt == nil {
		return false, nil
	}
	first := all.fields[0]
	all.fields = append(all.fields, overflow...)
	if orient == "" && (first.vectors > 0 || first.rows > 0 && len(first.children) == 0) {
		all.orientNote = meaning.note(keys[0])
	}
	if meaning != Index || doubt != nil {
		d.addTable(source{group: all, inRecords: first.rows > 0, byColumns: true, doubt: doubt})
		return true, nil
	}
	for _, f := range g.fields {
		all.missing += f.members.nulls
	}
	return true, d.addGroup(all, orient)
}

func (d *Document) addArray(g group) {
	s := source{group: g}
	s.fields = slices.DeleteFunc(slices.Clone(g.fields), func(f *field) bool { return f.vectors == 0 })
	if !slices.ContainsFunc(s.fields, func(f *field) bool { return f.items.numbers > 0 }) {
		return
	}
	first := s.fields[0]
	e := rawarray.Entry{Name: g.name, TypeName: "integers", OnlyByName: g.onlyByName}
	var vectors int64
	for _, f := range s.fields {
		if f.classes() != first.classes() {
			e.Unreadable = cmp.Or(e.Unreadable, fmt.Errorf("line %d: %w", f.firstLine, raggedLists(f.classes(), first)))
		}
		vectors, e.Unreadable = vectors+f.vectors, cmp.Or(e.Unreadable, f.fault)
		if f.items.floats > 0 {
			e.Float, e.TypeName = true, "numbers"
		}
	}
	shape, even := first.arrayShape()
	switch {
	case first.stacked:
		s.onlyLastAxis = "the matrices are printed without their shape, which the verb %+#v adds"
	case len(s.fields) == 1 && !even:
		s.onlyLastAxis = "the lists around the vectors differ in length"
	case len(s.fields) > 1 && (len(shape) > 1 || slices.ContainsFunc(s.fields, func(f *field) bool { return !f.shared && f.vectors > 1 })):
		s.onlyLastAxis = "each key holds several vectors"
	}
	if len(s.fields) > 1 || !even {
		shape = rawarray.Shape{int(min(vectors, rawarray.MaxVectors)), first.classes()}
	}
	e.Layout = rawarray.Native(shape)
	d.Entries, d.sources = append(d.Entries, e), append(d.sources, s)
}

func (d *Document) addTable(s source) {
	var all scalarCounts
	var rows, width int
	for _, f := range s.fields {
		counts, n, length := f.items, f.vectors, f.classes()
		if s.inRecords {
			counts, n, length = f.members, f.rows, f.width
		}
		all.numbers, all.floats = all.numbers+counts.numbers-counts.nulls, all.floats+counts.floats
		rows, width = int(min(int64(rows)+n, rawarray.MaxVectors)), max(width, length)
	}
	if all.numbers == 0 {
		return
	}
	if s.byColumns {
		rows, width = width, rows
	}
	e := rawarray.Entry{Name: s.name, TypeName: "a table", Float: all.floats > 0, Table: true, OnlyByName: s.onlyByName, Unreadable: s.doubt}
	if e.Shape = (rawarray.Shape{rows, width}); width > maxColumns {
		e.Unreadable = errTooManyColumns
	}
	d.Entries, d.sources = append(d.Entries, e), append(d.sources, s)
}
