package logits

import (
	"fmt"
	"strings"
)

const maxCells = 1 << 22

// A separator divides a line into cells.
type separator byte

// spaces stands for any run of spaces and tabs.
const spaces separator = ' '

// separators are in order of preference.
var separators = []separator{'\t', ';', ',', '|', spaces}

// split appends the cells of l to cells[:0], without their padding and quotes,
// and without any comment at the end.
func (sep separator) split(cells []string, l line) ([]string, error) {
	cells = cells[:0]
	start, quoted := 0, false
	for i := 0; i <= len(l.text); i++ {
		last := i == len(l.text) || !quoted && startsTrailingComment(l.text, i)
		if !last {
			c := l.text[i]
			if c == '"' && (quoted || i == start || l.text[i-1] == ' ' || l.text[i-1] == '"') {
				quoted = !quoted
			}
			if quoted || c != byte(sep) && (sep != spaces || c != '\t') {
				continue
			}
		}
		if cell := trim(l.text[start:i]); cell != "" || sep != spaces {
			if len(cells) == maxCells {
				return nil, l.fault(fmt.Sprintf("more than the limit of %d columns: use a .npy file", maxCells))
			}
			cells = append(cells, unquote(cell))
		}
		if last {
			break
		}
		start = i + 1
	}
	return cells, nil
}

func startsTrailingComment(text string, i int) bool {
	return text[i] == '#' && i > 0 && text[i-1] == ' ' && startsHashComment(text[i:])
}

func unquote(cell string) string {
	if len(cell) >= 2 && strings.IndexByte(`"'`, cell[0]) >= 0 && cell[len(cell)-1] == cell[0] {
		return trim(cell[1 : len(cell)-1])
	}
	return cell
}

// chooseSeparator returns the separator that leaves the largest share of each
// line as numbers or, among equals, the most numbers.
func chooseSeparator(sample []line) (best separator) {
	bestShare, bestNumbers := -1.0, 0
	var cells []string
	for _, sep := range separators {
		share, numbers := 0.0, 0
		for _, l := range sample {
			cells, _ = sep.split(cells, l) // too many cells count as none
			if c := takeCensus(cells); c.numbers > 0 {
				share += float64(c.numbers) / float64(c.filled())
				numbers += c.numbers
			}
		}
		if share > bestShare || share == bestShare && numbers > bestNumbers {
			best, bestShare, bestNumbers = sep, share, numbers
		}
	}
	return best
}
