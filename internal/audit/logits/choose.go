package logits

import (
	"errors"
	"fmt"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

// chooseEntry returns the index of the array with the given name. Without a name
// it takes the one named logits, or else the only one, or the only one of floats.
func chooseEntry(entries []rawarray.Entry, name string) (int, error) {
	if len(entries) == 0 {
		return 0, errors.New("the file holds no arrays")
	}
	named := func(name string) []func(rawarray.Entry) bool {
		return []func(rawarray.Entry) bool{
			func(e rawarray.Entry) bool { return e.Name == name },
			func(e rawarray.Entry) bool {
				return strings.EqualFold(e.Name[strings.LastIndexAny(e.Name, "./")+1:], name)
			},
		}
	}
	rules := named(name)
	if name == "" {
		rules = append(named("logits"),
			func(rawarray.Entry) bool { return true },
			func(e rawarray.Entry) bool { return e.Float && len(e.Shape) > 0 })
	}
	for _, rule := range rules {
		chosen, count := 0, 0
		for i, e := range entries {
			if rule(e) {
				chosen, count = i, count+1
			}
		}
		if count == 1 {
			return chosen, nil
		}
	}
	switch {
	case name == "":
		return 0, fmt.Errorf("the file holds several arrays, so choose one with -name: %s", listEntries(entries))
	case len(entries) == 1 && entries[0].Name == "":
		return 0, errors.New("the file's one array has no name: leave out -name")
	}
	return 0, fmt.Errorf("-name %.100q is not one of the file's arrays: %s", name, listEntries(entries))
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
