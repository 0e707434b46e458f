package table

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// cellCounts count the kinds of cell in a row or a column.
type cellCounts struct {
	words, numbers int
	// Finite numbers by their spelling: as 2, or with a decimal mark.
	integers, marked int
	// Finite numbers by their value: as 2.0, as 2.5, and from 0 to 1.
	wholes, fractions, zeroToOne int
	// A list of numbers also counts as one number.
	lists int
}

func countCells(cells []string) (c cellCounts) {
	for _, cell := range cells {
		if cell != "" {
			c.add(cell)
		}
	}
	return c
}

func (c *cellCounts) add(cell string) {
	v, mark, ok := text.Number(cell)
	switch {
	case ok:
		c.numbers++
	case text.IsList(cell):
		c.numbers, c.lists = c.numbers+1, c.lists+1
		if strings.Contains(cell, ".") {
			c.marked++
		}
		return
	default:
		c.words++
		return
	}
	if mark != 0 {
		c.marked++
	} else if _, err := strconv.ParseInt(cell, 10, 64); err == nil {
		c.integers++
	}
	if isWhole(v) {
		c.wholes++
	} else if text.IsFinite(v) {
		c.fractions++
	}
	if 0 <= v && v <= 1 {
		c.zeroToOne++
	}
}

func (c cellCounts) filled() int { return c.words + c.numbers }
func (c cellCounts) finite() int { return c.wholes + c.fractions }

// allWhole reports whether there are cells, and all are whole numbers.
func (c cellCounts) allWhole() bool { return c.wholes > 0 && c.wholes == c.filled() }

// plain reports whether the whole numbers are spelled without a decimal mark.
func (c cellCounts) plain() bool { return c.integers == c.wholes }

// nonIntegers counts the cells that stand apart from whole numbers: by their value
// or, if those are plain, by their spelling.
func (c cellCounts) nonIntegers(plain bool) int {
	if plain {
		return max(c.fractions, c.marked)
	}
	return c.fractions
}

func isWhole(v float64) bool { return text.IsFinite(v) && v == math.Trunc(v) }

func isEmpty(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" })
}

func isWord(cell string) bool {
	_, _, ok := text.Number(cell)
	return !ok && cell != "" && !text.IsList(cell)
}

// numbersIn returns the values of those cells that have one.
func numbersIn(cells []string) (values []float64) {
	for _, cell := range cells {
		if v, _, ok := text.Number(cell); ok {
			values = append(values, v)
		}
	}
	return values
}

// countsFrom reports whether values are first, first + 1 and so on.
func countsFrom(first int, values []float64) bool {
	for i, v := range values {
		if v != float64(first+i) {
			return false
		}
	}
	return len(values) > 0
}

// enoughRows is how many rows make a pattern more than chance.
const enoughRows = 4
