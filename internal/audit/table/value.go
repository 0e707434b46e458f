package table

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A valueParser parses the numbers of one file, and holds them to one style.
type valueParser struct {
	mark         byte   // the decimal mark, once known
	commaIsClear bool   // whether 1,234 is known not to be over a thousand
	exponent     string // of a common factor, as in e+05

	finite                   int64 // values so far
	minDecimals, maxDecimals int
}

func newValueParser(sample []row, roles []role, decimalComma bool) valueParser {
	p := valueParser{commaIsClear: decimalComma, minDecimals: math.MaxInt}
	if decimalComma {
		p.mark = ','
	}
	for _, r := range sample {
		for i, cell := range r.cells[:min(len(r.cells), len(roles))] {
			if roles[i] == class && strings.Contains(cell, ",") && !isWord(cell) && !thousands.MatchString(cell) {
				p.commaIsClear = true
				return p
			}
		}
	}
	return p
}

func (p *valueParser) parse(cell string) (float64, error) {
	v, mark, ok := text.Number(cell)
	switch {
	case cell == "":
		return math.NaN(), nil // as pandas writes it
	case !ok:
		return 0, text.NoNumber(cell)
	case mark == 0:
	case p.mark != 0 && mark != p.mark:
		return 0, fmt.Errorf("%.40q does not have the decimal mark %q of the other numbers: use one mark, and no thousands separators", cell, p.mark)
	case mark == ',' && !p.commaIsClear && thousands.MatchString(cell):
		return 0, fmt.Errorf("the comma in %q could mark decimals or thousands: use -decimal-comma, or save without thousands separators", cell)
	default:
		p.mark, p.commaIsClear = mark, true
	}
	if text.IsFinite(v) {
		n := decimals(cell, mark)
		p.finite, p.minDecimals, p.maxDecimals = p.finite+1, min(p.minDecimals, n), max(p.maxDecimals, n)
	}
	if p.exponent != "" && text.IsFinite(v) {
		// Unlike a product, this rounds once. What is too large becomes infinite.
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'f', -1, 64)+p.exponent, 64)
	}
	return v, nil
}

// isCutShort reports whether the cell that ends a file is only the start of a number:
// no number at all, or shorter than the fixed format of all before it.
func (p *valueParser) isCutShort(cell string) bool {
	const enoughValues, enoughDecimals = 8, 3
	v, mark, ok := text.Number(cell)
	if !ok {
		return cell == "" || strings.Trim(cell, `"+-0123456789.,eE`) == "" && !strings.ContainsAny(cell[len(cell)-1:], "0123456789") && !text.IsEllipsis(cell)
	}
	fixed := p.finite >= enoughValues && p.minDecimals == p.maxDecimals && p.minDecimals >= enoughDecimals
	return fixed && text.IsFinite(v) && decimals(cell, mark) < p.minDecimals
}

// thousands matches a number whose comma need not be a decimal mark.
var thousands = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2},\d{3}$`)

// decimals returns the length of what follows the decimal mark, any exponent
// included. A file written with a fixed format has the same throughout.
func decimals(cell string, mark byte) int {
	if mark == 0 {
		return 0
	}
	return len(cell) - strings.IndexByte(cell, mark) - 1
}
