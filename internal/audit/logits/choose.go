package logits

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// chooseEntry returns the index of the array with the given name. Without a name
// it takes the one named logits, or else the only one, or the only one of floats.
// With a flag that is for tables, it takes the only table.
func chooseEntry(entries []rawarray.Entry, opts Options) (int, error) {
	type rule = func(rawarray.Entry) bool
	name := cmp.Or(opts.Name, "logits")
	rules := []rule{
		func(e rawarray.Entry) bool { return e.Name == name },
		func(e rawarray.Entry) bool { return e.Name == text.Unescape(name) },
		func(e rawarray.Entry) bool {
			return strings.EqualFold(e.Name[strings.LastIndexAny(e.Name, "./")+1:], name)
		},
	}
	switch {
	case opts.Name != "":
	case opts.choosesColumns():
		rules = []rule{func(e rawarray.Entry) bool { return e.Table }}
	default:
		rules = append(rules,
			func(rawarray.Entry) bool { return true },
			func(e rawarray.Entry) bool { return e.Float && len(e.Shape) > 0 && !e.Table })
	}
	for _, rule := range rules {
		if i, ok := only(entries, func(e rawarray.Entry) bool { return !e.OnlyByName && rule(e) }); ok {
			return i, nil
		}
		if i, ok := only(entries, rule); ok && (opts.Name != "" || opts.choosesColumns()) {
			return i, nil
		}
	}

	offered := slices.DeleteFunc(slices.Clone(entries), func(e rawarray.Entry) bool { return e.OnlyByName })
	switch {
	case len(offered) == 0:
		return 0, errors.New("the file holds no arrays")
	case opts.Name == "" && opts.choosesColumns() && !slices.ContainsFunc(entries, func(e rawarray.Entry) bool { return e.Table }):
		return 0, noTable("JSON or a printout without named columns")
	case opts.Name == "":
		return 0, severalEntries(offered)
	case len(entries) == 1 && entries[0].Name == "":
		return 0, errors.New("the file's one array has no name: leave out -name")
	}
	return 0, fmt.Errorf("-name %.100q is not one of the file's arrays: %s", opts.Name, listEntries(entries))
}

// only returns the index of the one entry that fits, if there is just one.
func only(entries []rawarray.Entry, fits func(rawarray.Entry) bool) (i int, ok bool) {
	i = slices.IndexFunc(entries, fits)
	return i, i >= 0 && !slices.ContainsFunc(entries[i+1:], fits)
}

// severalEntries asks the user to choose.
type severalEntries []rawarray.Entry

func (entries severalEntries) Error() string {
	flags := "-name"
	if slices.ContainsFunc(entries, func(e rawarray.Entry) bool { return e.Table && e.Name == "" }) {
		flags += ", or the table with -columns"
	}
	return fmt.Sprintf("the file holds several arrays, so choose one with %s: %s", flags, listEntries(entries))
}

// areVectors reports whether the entries could be the rows or columns of one matrix.
func (entries severalEntries) areVectors() bool {
	return !slices.ContainsFunc(entries, func(e rawarray.Entry) bool { return len(e.Shape) != 1 || !slices.Equal(e.Shape, entries[0].Shape) })
}

// passedOver returns a note on the arrays of floats, if any, that the user might
// have meant in place of the chosen one.
func passedOver(entries []rawarray.Entry, chosen int) (notes []string) {
	var others []rawarray.Entry
	for i, e := range entries {
		if i != chosen && e.Float && len(e.Shape) > 0 && !e.OnlyByName {
			others = append(others, e)
		}
	}
	if others == nil {
		return nil
	}
	flag := "-name"
	if len(others) == 1 && others[0].Table {
		flag = "-columns"
	}
	return []string{fmt.Sprintf("passing over %s, which %s can choose", listEntries(others), flag)}
}

func listEntries(entries []rawarray.Entry) string {
	const most = 20
	var list []string
	for _, e := range entries[:min(len(entries), most)] {
		list = append(list, describeEntry(e))
	}
	if len(entries) > most {
		list = append(list, fmt.Sprintf("and %d more", len(entries)-most))
	}
	return strings.Join(list, "; ")
}

// describeEntry escapes what comes from the file.
func describeEntry(e rawarray.Entry) string {
	typeName := strings.Trim(fmt.Sprintf("%.20q", e.TypeName), `"`)
	description := fmt.Sprintf("%s of shape %.200v", typeName, e.Shape)
	if e.Name != "" {
		description = fmt.Sprintf("%.200q, %s", e.Name, description)
	}
	return description
}

var errOneNumber = errors.New("there is only one number, and so only one class")

// chooseAxis returns the class axis, counted from 0. Softmax over one class is
// always 1, so it takes such an axis only when told to.
func chooseAxis(shape rawarray.Shape, given *int) (int, error) {
	rank := len(shape)
	if given != nil {
		if *given < -rank || *given >= rank {
			return 0, fmt.Errorf("-axis is %d, but shape %v has the axes 0 to %d", *given, shape, rank-1)
		}
		return (*given + rank) % rank, nil
	}
	if shape[rank-1] > 1 {
		return rank - 1, nil
	}
	var flags []string
	for axis, length := range shape {
		if length > 1 {
			flags = append(flags, fmt.Sprintf("-axis %d for %d classes", axis, length))
		}
	}
	if flags == nil {
		return 0, errOneNumber
	}
	return 0, fmt.Errorf("the last axis of shape %v has only one class: give %s", shape, strings.Join(flags, ", or "))
}
