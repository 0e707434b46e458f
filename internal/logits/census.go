package logits

import (
	"math"
	"strconv"
)

// A census counts the kinds of cell in a row or a column.
type census struct {
	words, numbers int
	// Finite numbers by their spelling, 2 or 2.0, and by their value, 2.0 or 2.5.
	integers, marked  int
	wholes, fractions int
}

func takeCensus(cells []string) (c census) {
	c.add(cells)
	return c
}

func (c *census) add(cells []string) {
	for _, cell := range cells {
		if cell == "" {
			continue
		}
		v, mark, ok := parseNumber(cell)
		if !ok {
			c.words++
			continue
		}
		c.numbers++
		if mark != 0 {
			c.marked++
		} else if _, err := strconv.ParseInt(cell, 10, 64); err == nil {
			c.integers++
		}
		if isWhole(v) {
			c.wholes++
		} else if isFinite(v) {
			c.fractions++
		}
	}
}

func (c census) filled() int { return c.words + c.numbers }

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
func isWhole(v float64) bool  { return isFinite(v) && v == math.Trunc(v) }

func isWord(cell string) bool {
	_, _, ok := parseNumber(cell)
	return !ok && cell != ""
}

// numbersIn returns the values of those cells that have one.
func numbersIn(cells []string) (values []float64) {
	for _, cell := range cells {
		if v, _, ok := parseNumber(cell); ok {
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
