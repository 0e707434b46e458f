package text

import (
	"fmt"
	"iter"
	"strings"
	"unicode"
)

// IsList reports whether cell is a list of numbers as Python prints it, such as
// [1.5, 2.5], [1.5 2.5] or tensor([1.5, 2.5], device='cpu').
func IsList(cell string) bool {
	inside, ok := insideBrackets(cell)
	if !ok {
		return false
	}
	seen := 0
	for item := range listItems(inside) {
		if _, _, ok := Number(item); !ok && !IsEllipsis(item) {
			return false
		}
		if seen++; seen == 2 {
			return true
		}
	}
	return false
}

// OpensList reports whether s could be the start of such a list.
func OpensList(s string) bool { return strings.HasPrefix(strings.TrimLeft(withoutCall(s), "("), "[") }

// AppendList appends the values of such a list to dst.
func AppendList(dst []float64, cell string) ([]float64, error) {
	inside, ok := insideBrackets(cell)
	if !ok {
		return nil, fmt.Errorf("%.40q is not a list of numbers", cell)
	}
	for item := range listItems(inside) {
		v, _, ok := Number(item)
		if !ok {
			return nil, NoNumber(item)
		}
		dst = append(dst, v)
	}
	return dst, nil
}

// insideBrackets strips a list of its brackets, and of any call around them.
func insideBrackets(cell string) (inside string, ok bool) {
	if call := withoutCall(cell); call != cell {
		end := strings.LastIndexByte(call, ']')
		if end < 0 || !strings.HasSuffix(call, ")") {
			return "", false
		}
		cell = call[1 : end+1] // its named arguments follow the list
	}
	for inside = cell; len(inside) > 1; inside = inside[1 : len(inside)-1] {
		if i := strings.IndexByte("[({", inside[0]); i < 0 || inside[len(inside)-1] != "])}"[i] {
			break
		}
	}
	return inside, len(inside) < len(cell) && !strings.ContainsAny(inside, `[]{}"`)
}

// withoutCall returns s from its parenthesis on, if it starts with a name and one.
func withoutCall(s string) string {
	rest := strings.TrimLeftFunc(s, func(r rune) bool { return r == '.' || r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) })
	if strings.HasPrefix(rest, "(") {
		return rest
	}
	return s
}

// listItems yields the items of a list, with np.float32(1.5) as 1.5.
func listItems(inside string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for item := range strings.FieldsFuncSeq(inside, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
			if strings.HasSuffix(item, ")") {
				item = strings.Trim(withoutCall(item), "()")
			}
			if !yield(item) {
				return
			}
		}
	}
}
