package nested

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// Gorgonia prints a vector as [1 2], a matrix of one row as R[1 2] and one of one
// column as C[1 2]. Any other tensor is a series of matrices:
//
//	Tensor-3 (2, 2, 2) [4 2 1]
//	⎡1  2⎤
//	⎣3  4⎦
//
//	⎡5  6⎤
//	⎣7  8⎦
//
// The first line, with the shape and the strides, comes only with the flag +.
const (
	rowOpeners = "⎡⎢⎣"
	rowClosers = "⎤⎥⎦"
	rankWord   = `(?:Vector|Matrix|Tensor-\d+)`
)

var (
	isRankWord         = regexp.MustCompile(`^` + rankWord + `$`)
	errMatrixCutShort  = errors.New("the file is cut short, or a matrix lacks its last row")
	errTensorShortened = errors.New("the printout is shortened, so values are missing: print the tensor with the verb %#v")
)

func (p *parser) at(marks string) bool {
	return p.kind > 0 && strings.ContainsRune(marks, rune(p.kind))
}

func (p *parser) atRowOrColumn() bool {
	return p.kind == word && p.ahead == '[' && (string(p.text) == "R" || string(p.text) == "C")
}

func (p *parser) atShapeLine() bool {
	return p.kind == word && p.follows(" (") && isRankWord.Match(p.text)
}

// rowOrColumn reads R[…] as a matrix of one row, and C[…] as a vector, as a table
// of one column is read.
func (p *parser) rowOrColumn(f *field) {
	axes := len(p.index)
	if string(p.text) == "R" {
		p.index = append(p.index, 0)
	}
	p.next()
	p.list(f, ']')
	p.index = p.index[:axes]
}

// matrices reads a series of matrices as one, since nothing tells their axes.
func (p *parser) matrices(f *field) {
	axis := len(p.index)
	p.index = append(p.index, 0)
	for complete := true; p.err == nil; p.index[axis]++ {
		p.refuseEllipsis()
		if !complete && !p.at("⎢⎣") {
			p.fail(errMatrixCutShort)
		}
		if !p.at(rowOpeners) {
			break
		}
		f.stacked = f.stacked || p.kind == '⎡' && p.index[axis] > 0
		line, length := p.tokenLine, 0
		for p.next(); p.err == nil && !p.at(rowClosers); length++ {
			p.number(f)
		}
		p.endVector(f, length, length, line)
		// A series of matrices with one row each has only the upper brackets.
		complete = p.kind != '⎥'
		p.next()
	}
	p.index = p.index[:axis]
}

// shapedTensor reads the line with a tensor's shape, and then as many numbers as
// that has, whatever brackets they stand in.
func (p *parser) shapedTensor(f *field) {
	p.next()
	shape := rawarray.Shape(p.integers(')'))
	if p.kind != '[' {
		p.unexpected("the strides")
	}
	strides := p.integers(']')
	values, err := shape.Values()
	if err != nil {
		p.fail(err)
		return
	}
	// With the flag -, a tensor is printed as it lies in memory.
	if p.kind == '[' && len(shape) > 1 && len(strides) > 0 && strides[len(strides)-1] != 1 && values > int64(shape[0]) {
		p.fail(errors.New("the tensor is transposed, and printed flat: use the verb %+#v"))
	}
	axes, classes := len(p.index), shape[len(shape)-1]
	p.index = append(p.index, make([]int, len(shape)-1)...)
	for ; values > 0 && p.err == nil; values -= int64(classes) {
		for p.at("[]"+rowOpeners+rowClosers) || p.atRowOrColumn() {
			p.next()
		}
		line := p.tokenLine
		for n := 0; n < classes && p.err == nil; n++ {
			p.number(f)
		}
		p.endVector(f, classes, classes, line)
		for i := len(shape) - 2; i >= 0; i-- {
			if p.index[axes+i] = (p.index[axes+i] + 1) % shape[i]; p.index[axes+i] > 0 {
				break
			}
		}
	}
	if p.refuseEllipsis(); !p.at("]" + rowClosers) {
		p.unexpected(fmt.Sprintf("the end of a tensor of shape %v", shape))
	}
	for p.at("]" + rowClosers) {
		p.next()
	}
	p.index = p.index[:axes]
}

// integers reads a shape or the strides.
func (p *parser) integers(closer kind) (all []int) {
	p.items(closer, func() {
		n, err := strconv.Atoi(string(p.text))
		if all = append(all, n); err != nil || len(all) > rawarray.MaxAxes {
			p.unexpected("a shape")
		}
		p.next()
	})
	return all
}

// number reads one entry of a row.
func (p *parser) number(f *field) {
	if p.refuseEllipsis(); p.kind != word {
		p.unexpected("a number")
		return
	}
	p.storeItem(f, scalar{present: true, text: string(p.text)}, p.tokenLine)
	p.next()
}

// refuseEllipsis also knows the lines of one dot that stand for missing rows.
func (p *parser) refuseEllipsis() {
	if p.kind == word && (string(p.text) == "." || text.IsEllipsis(string(p.text))) {
		p.fail(errTensorShortened)
	}
}
