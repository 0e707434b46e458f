package nested

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/maxshift-go/maxshift/internal/audit/table"
)

// An Orient says, in pandas' words, what the keys of a record name when each holds
// a list or a record of numbers. The zero Orient leaves that to the keys.
type Orient string

// The keys name the columns of a table, or its rows.
const (
	Columns Orient = "columns"
	Index   Orient = "index"
)

// Set parses the value of a flag.
func (o *Orient) Set(s string) error {
	if *o = Orient(s); *o != Columns && *o != Index {
		return errors.New("want columns or index")
	}
	return nil
}

// note tells the user how keys such as the given one were taken.
func (o Orient) note(key string) string {
	if o == Columns {
		return fmt.Sprintf("taking the outer keys, such as %.40q, for columns, as pandas does: if each is a vector, say -orient index", key)
	}
	return fmt.Sprintf("taking each outer key, such as %.40q, for a vector: if they are classes, say -orient columns", key)
}

// meaningOfKeys tells what the keys of some fields name. It returns "" if they are
// only the names of different things.
func (d *Document) meaningOfKeys(keys []string, fields []*field, given Orient) (Orient, error) {
	const many = 3
	first := fields[0]
	if slices.ContainsFunc(fields, func(f *field) bool { return f.present > 1 }) {
		return "", nil // a key that recurs, as in JSON lines, names no row
	}
	all := func(holds func(f *field) bool) bool {
		return !slices.ContainsFunc(fields, func(f *field) bool { return !holds(f) })
	}
	records := all(func(f *field) bool {
		inner, _ := group{fields: []*field{f}}.children()
		return f.rows == 1 && f.vectors == 0 && inner == nil
	})
	vectors := all(func(f *field) bool { return f.vectors == 1 && f.rows == 0 })
	outer := likenessToIndex(keys)
	switch {
	case given != "" && (records || vectors):
		return given, nil
	case records && (outer > words || all(func(f *field) bool { return f.keysHash == first.keysHash })):
		return d.orientOfRecords(outer, len(keys), first)
	case outer > words,
		(outer == words && len(keys) >= many || given == Index && first.rows > 0) && all(func(f *field) bool { return holdSameVectors(f, first) }):
		return Index, nil
	}
	return "", nil
}

// orientOfRecords tells pandas' orientations columns and index apart, which differ
// only in which keys are the outer ones. It follows pandas' default unless the outer
// keys look more like an index than those in the first record do.
func (d *Document) orientOfRecords(outer likeness, records int, first *field) (Orient, error) {
	const fewClasses = 10
	keys, err := d.firstKeys(first)
	switch inner := likenessToIndex(keys); {
	case outer > inner:
		return Index, err
	case outer == inner && records > max(first.width, fewClasses):
		return "", fmt.Errorf("the keys do not tell whether these records of %d values are classes or vectors: "+
			"say -orient columns if this is what to_json writes by default, or -orient index if each is a vector", first.width)
	}
	return Columns, err
}

// holdSameVectors reports whether f and g have the same keys within them, and under
// each of those at most one vector, of the same length and kind.
func holdSameVectors(f, g *field) bool {
	return g != nil && f.vectors <= 1 && f.rows <= 1 && f.vectors == g.vectors && f.classes() == g.classes() && f.keysHash == g.keysHash &&
		(f.fault == nil) == (g.fault == nil) && (f.items.floats == 0) == (g.items.floats == 0) && len(f.children) == len(g.children) &&
		!slices.ContainsFunc(f.children, func(child *field) bool { return !holdSameVectors(child, g.byKey[child.key]) })
}

// A likeness ranks keys by how much they look like the index of a table.
type likeness int

const (
	columnNames likeness = iota // such as label or logit_0
	words
	risingNumbers // which may number the classes just as well
	rowNames      // shuffled numbers, samples, files, dates, or the tuples of several levels
)

var rowName = regexp.MustCompile(`(?i)^\(.*,.*\)$|^\d{4}-\d\d-\d\d|^\d{10,}$|^(?:img|image|sample|example|row|id)[-_ ]?\d+$|` +
	`\.(?:jpe?g|png|bmp|gif|tiff?|webp|dcm|wav|flac|ogg|mp[34]|avi|txt|pdf|csv|json|npy|pt|gz)$`)

func likenessToIndex(keys []string) likeness {
	keys = withoutMiddle(keys)
	var numbers []int
	for _, key := range keys {
		if n, err := strconv.Atoi(key); err == nil {
			numbers = append(numbers, n)
		}
	}
	switch allNumbers := len(numbers) == len(keys); {
	case !slices.ContainsFunc(keys, func(key string) bool { return !rowName.MatchString(key) }):
		return rowNames
	case allNumbers && (slices.IsSorted(numbers) || slices.IsSorted(keys)): // some writers sort keys as text
		return risingNumbers
	case allNumbers:
		return rowNames
	case slices.ContainsFunc(keys, table.IsColumnName):
		return columnNames
	}
	return words
}

// sampleKeys is how many keys tell what they are.
const sampleKeys = 1000

// withoutMiddle shortens keys to the sample. A label is mostly first or last.
func withoutMiddle(keys []string) []string {
	if len(keys) <= sampleKeys {
		return keys
	}
	return slices.Concat(keys[:sampleKeys/2], keys[len(keys)-sampleKeys/2:])
}

// firstKeys returns keys of f's first record, the first and last among them.
func (d *Document) firstKeys(f *field) (keys []string, err error) {
	for c := d.store.cursor([]sequence{f.recordSequence()}, f.recordsStart, 1<<12); ; {
		it, err := c.next()
		if err != nil || it.endLine > 0 {
			return keys, err
		}
		if keys = append(keys, string(it.key)); len(keys) == 2*sampleKeys {
			keys = withoutMiddle(keys)
		}
	}
}
