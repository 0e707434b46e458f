package logits

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// parseNumber returns the value of a cell, and its decimal mark if it has one.
func parseNumber(cell string) (v float64, mark byte, ok bool) {
	if i := strings.IndexAny(cell, ".,"); i >= 0 {
		mark = cell[i]
		if mark == ',' && i+1 < len(cell) && isDigit(cell[i+1]) {
			cell = cell[:i] + "." + cell[i+1:]
		}
	}
	v, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		cell = respelling.Replace(strings.ToLower(cell))
		if v, ok := parseSpecial(cell); ok {
			return v, 0, true
		}
		v, err = strconv.ParseFloat(cell, 64)
	}
	return v, mark, err == nil && !strings.Contains(cell, "_")
}

// respelling covers the typographer's minus sign and Fortran's exponent.
var respelling = strings.NewReplacer("−", "-", "d+", "e+", "d-", "e-")

// parseSpecial knows the lower-case spellings of NaN and infinity that strconv
// does not: those of R, pandas, spreadsheets and the C libraries.
func parseSpecial(cell string) (v float64, ok bool) {
	sign := 1
	if rest, negative := strings.CutPrefix(cell, "-"); negative {
		cell, sign = rest, -1
	}
	switch strings.TrimRight(strings.TrimPrefix(cell, "+"), "0") {
	case "nan", "na", "<na>", "n/a", "#n/a", "#num!", "null", "none", "nan(ind)", "1.#ind", "1.#qnan":
		return math.NaN(), true
	case "∞", "1.#inf":
		return math.Inf(sign), true
	}
	return 0, false
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

var (
	// thousands matches a number whose comma need not be a decimal mark.
	thousands = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2},\d{3}$`)
	// damagedNumber matches a cell such as "[1.5" or "2.5%". It is no label, and
	// skipping it as one would lose a class.
	damagedNumber = regexp.MustCompile(`^[^\pL\d]*\d+[.,]\d*([eE][-+]?\d*)?\pL?[^\pL\d]*$|^[\[({]|\(\[|^[-+]?\d+[\])}]`)
)

// decimals returns the length of what follows the decimal mark, any exponent
// included. A file written with a fixed format has the same throughout.
func decimals(cell string, mark byte) int {
	if mark == 0 {
		return 0
	}
	return len(cell) - strings.IndexByte(cell, mark) - 1
}
