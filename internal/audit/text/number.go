package text

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxNumberBytes is enough for all the digits of any float64.
const maxNumberBytes = 1100

// Number returns the value of a cell, and its decimal mark if it has one.
func Number(cell string) (v float64, mark byte, ok bool) {
	if len(cell) > maxNumberBytes {
		return 0, 0, false
	}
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

// IsFinite reports whether v is neither infinite nor NaN.
func IsFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// NoNumber says why [Number] does not accept cell.
func NoNumber(cell string) error {
	if _, err := strconv.ParseFloat(cell, 64); errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("%.40q is too large for float64", cell)
	}
	if IsEllipsis(cell) {
		return ErrShortened
	}
	if strings.Count(cell, ",")+strings.Count(cell, ".") > 1 && strings.Trim(cell, "+-0123456789.,") == "" {
		return fmt.Errorf("%.40q is not a number: use one separator between columns, and none between thousands", cell)
	}
	return fmt.Errorf("%.40q is not a number", cell)
}

// ErrShortened refuses a printout that shows only the edges of an array.
var ErrShortened = errors.New(`the printout is shortened with "...", so values are missing: ` +
	"print x.tolist() in Python, or use the verb %#v for a Gorgonia tensor")

// IsEllipsis reports whether cell stands for values that a printout leaves out.
func IsEllipsis(cell string) bool {
	return cell == "..." || cell == "…" || cell == "⋮" || cell == "⋯"
}
