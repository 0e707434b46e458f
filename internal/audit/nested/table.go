package nested

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/table"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

const maxColumns = 1 << 20

var errTooManyColumns = fmt.Errorf("more than the limit of %d named columns: put each vector in a list", maxColumns)

// Table returns a reader of entry i, a table.
func (d *Document) Table(i int, opts table.Options) (*table.Reader, error) {
	s := d.sources[i]
	open := d.recordsAsRows
	switch {
	case s.byColumns:
		open = d.columnsAsRows
	case s.header != nil:
		open = d.listsAsRows
	}
	header, next, err := open(s, opts)
	if err != nil {
		return nil, err
	}
	return table.FromRows(header, next, opts)
}

type rowSource func() (table.Row, error)

// nextList returns the scalars of the next list.
func (c *cursor) nextList() (r table.Row, err error) {
	for {
		it, err := c.next()
		if r.Line = it.endLine; err != nil || r.Line > 0 {
			return r, err
		}
		if r.Cells = append(r.Cells, string(it.text)); len(r.Cells) > maxColumns {
			return r, errTooManyColumns
		}
	}
}

// names returns the strings in f's lists, which must all be the same.
func (d *Document) names(f *field) (names []string, err error) {
	if f == nil {
		return nil, nil
	}
	for c := d.store.cursor([]sequence{f.listSequence()}, 0, storeBufferBytes); ; {
		r, err := c.nextList()
		switch {
		case errors.Is(err, io.EOF):
			return names, nil
		case err != nil:
			return nil, err
		case names != nil && !slices.Equal(names, r.Cells):
			return nil, fmt.Errorf("line %d: the names under %.40q are not those on line %d", r.Line, f.key, f.firstLine)
		}
		names = r.Cells
	}
}

// listsAsRows reads pandas' orientation split.
func (d *Document) listsAsRows(s source, _ table.Options) (header []string, next rowSource, err error) {
	header, err = d.names(s.header)
	return header, d.store.cursor(s.sequences(), 0, storeBufferBytes).nextList, err
}

// recordsAsRows reads pandas' orientations records, index and table. Keys may come
// in any order.
func (d *Document) recordsAsRows(s source, opts table.Options) (header []string, next rowSource, err error) {
	const leftOut = -1
	index, err := d.names(s.index)
	if err != nil {
		return nil, nil, err
	}
	columnOf := map[string]int{}
	for _, name := range index {
		columnOf[name] = leftOut
	}
	if header, err = d.collectKeys(s, columnOf); err != nil {
		return nil, nil, err
	}
	c := d.store.cursor(s.sequences(), 0, storeBufferBytes)
	return header, func() (table.Row, error) {
		cells := make([]string, len(header))
		var fault error // reported at the record's end, where its line is known
		for {
			it, err := c.next()
			if it.endLine > 0 && fault != nil {
				err = fmt.Errorf("line %d: %w", it.endLine, fault)
			}
			if err != nil || it.endLine > 0 {
				return table.Row{Line: it.endLine, Cells: cells}, err
			}
			switch i, known := columnOf[string(it.key)]; {
			case !known:
				if v, _, ok := text.Number(string(it.text)); ok && text.IsFinite(v) && opts.Columns == nil {
					fault = fmt.Errorf("the first records have no key %.40q: if it is no class, name those that are with -columns", it.key)
				}
			case i == leftOut:
			case cells[i] != "":
				fault = fmt.Errorf("a record has %.40q twice", it.key)
			default:
				cells[i] = string(it.text)
			}
		}
	}, nil
}

// collectKeys numbers the keys of the first records that columnOf lacks.
func (d *Document) collectKeys(s source, columnOf map[string]int) (header []string, err error) {
	const sampleRecords = 200
	c := d.store.cursor(s.sequences(), 0, storeBufferBytes)
	for records := 0; records < sampleRecords; {
		it, err := c.next()
		switch _, known := columnOf[string(it.key)]; {
		case errors.Is(err, io.EOF):
			return header, nil
		case err != nil:
			return nil, err
		case it.endLine > 0:
			records++
		case known:
		case len(header) == maxColumns:
			return nil, errTooManyColumns
		default:
			key := string(it.key)
			columnOf[key], header = len(header), append(header, key)
		}
	}
	return header, nil
}

// columnsAsRows reads pandas' orientation columns, with a cursor in each column.
func (d *Document) columnsAsRows(s source, _ table.Options) (header []string, next rowSource, err error) {
	const allBufferBytes = 8 << 20
	wanted := s.sequences()
	var starts []int64
	for c, start := d.store.cursor(wanted, 0, storeBufferBytes), int64(0); ; {
		it, err := c.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, nil, err
		}
		if it.endLine > 0 {
			header, starts, start = append(header, string(it.key)), append(starts, start), c.offset()
		}
	}
	columns := make([]*cursor, len(starts))
	for i, start := range starts {
		columns[i] = d.store.cursor(wanted, start, min(allBufferBytes/len(starts), storeBufferBytes))
	}
	line := s.fields[0].firstLine
	return header, func() (table.Row, error) {
		r := table.Row{Line: line, Cells: make([]string, len(columns))}
		var first item
		for i, c := range columns {
			it, err := c.next()
			if i == 0 {
				first = it
			}
			if ended := it.endLine > 0; err == nil && (ended != (first.endLine > 0) || !ended && !bytes.Equal(it.key, first.key)) {
				err = fmt.Errorf("the table is ragged: the columns %.40q and %.40q do not have the same rows in the same order", header[0], header[i])
			}
			if err != nil {
				return r, err
			}
			r.Cells[i] = string(it.text)
		}
		if first.endLine > 0 {
			columns = nil // so that later calls give io.EOF too
		}
		if columns == nil {
			return r, io.EOF
		}
		return r, nil
	}, nil
}
