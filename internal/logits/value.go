package logits

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A valueParser parses the numbers of one file, and holds them to one style.
type valueParser struct {
	mark         byte // the decimal mark, once known
	commaIsClear bool // whether 1,234 is known not to be over a thousand
	single       bool // whether the numbers are printed float32 values

	finite                   int64 // values so far
	minDecimals, maxDecimals int
}

func newValueParser(sample []row, roles []role, sep separator, decimalComma bool) valueParser {
	// Semicolons separate columns where the comma is taken.
	p := valueParser{commaIsClear: decimalComma || sep == ';', minDecimals: math.MaxInt}
	if decimalComma {
		p.mark = ','
	}
	var cells []string
	for _, r := range sample {
		for i, cell := range r.cells[:min(len(r.cells), len(roles))] {
			if roles[i] == logit {
				cells = append(cells, cell)
			}
		}
	}
	p.commaIsClear = p.commaIsClear || slices.ContainsFunc(cells, func(cell string) bool {
		return strings.Contains(cell, ",") && !isWord(cell) && !thousands.MatchString(cell)
	})
	p.single = printsFloat32(numbersIn(cells))
	return p
}

func (p *valueParser) parse(cell string) (float64, error) {
	v, mark, ok := parseNumber(cell)
	switch {
	case cell == "":
		return math.NaN(), nil // as pandas writes it
	case !ok:
		return 0, whyNoNumber(cell)
	case mark == 0:
	case p.mark != 0 && mark != p.mark:
		return 0, fmt.Errorf("%.40q does not have the decimal mark %q of the other numbers: use one mark, and no thousands separators", cell, p.mark)
	case mark == ',' && !p.commaIsClear && thousands.MatchString(cell):
		return 0, fmt.Errorf("the comma in %q could mark decimals or thousands: use -decimal-comma, or save without thousands separators", cell)
	default:
		p.mark, p.commaIsClear = mark, true
	}
	if isFinite(v) {
		n := decimals(cell, mark)
		p.finite, p.minDecimals, p.maxDecimals = p.finite+1, min(p.minDecimals, n), max(p.maxDecimals, n)
	}
	if p.single {
		v, _ = asFloat32(v)
	}
	return v, nil
}

func whyNoNumber(cell string) error {
	if _, err := strconv.ParseFloat(cell, 64); errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("%.40q is too large for float64", cell)
	}
	if strings.Count(cell, ",")+strings.Count(cell, ".") > 1 && strings.Trim(cell, "+-0123456789.,") == "" {
		return fmt.Errorf("%.40q is not a number: use one separator between columns, and none between thousands", cell)
	}
	return fmt.Errorf("%.40q is not a number", cell)
}

// isCutShort reports whether the cell that ends a file is the stump of a number:
// no number at all, or shorter than the fixed format of all before it.
func (p *valueParser) isCutShort(cell string) bool {
	const enoughValues, enoughDecimals = 8, 3
	v, mark, ok := parseNumber(cell)
	if !ok {
		return cell == "" || strings.Trim(cell, `"+-0123456789.,eE`) == "" && !isDigit(cell[len(cell)-1])
	}
	fixed := p.finite >= enoughValues && p.minDecimals == p.maxDecimals && p.minDecimals >= enoughDecimals
	return fixed && isFinite(v) && decimals(cell, mark) < p.minDecimals
}
