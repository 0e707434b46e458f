package nested

import (
	"errors"
	"fmt"
	"hash/maphash"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A parser reads this grammar, in which a list has commas throughout or none:
//
//	file   = [caption] value …
//	value  = word | quoted | list | record | call | tensor
//	list   = "[" value … "]" | "(" value … ")"
//	record = "{" key ":" value … "}"
//	call   = word "(" value, key "=" value … ")"
//
// A call, such as tensor([1, 2], device='cpu'), stands for its first argument,
// and its named arguments are fields as a record's are. So is a value after a
// caption, such as "step 7:", which is its key once the numbers are left out.
// A tensor is what Gorgonia prints, as gorgonia.go describes it.
type parser struct {
	*lexer
	doc   *Document
	index []int // the position in the file, and in each list around the token
	depth int   // of brackets of any kind

	// In pandas' orientation split, a list in a row of data is the field of its column.
	columns     []string // the first names in the latest list under that key
	columnsOf   *field   // the field of the record that has that list
	columnsAxes int      // the length of index within that list
}

// A scalar is a value that holds no others.
type scalar struct {
	present bool
	text    string
	quoted  bool
}

func (p *parser) file() {
	for p.index = []int{0}; p.kind != end; p.index[0]++ {
		if key := p.caption(); key != "" {
			p.member(p.doc.root, key)
		} else {
			p.value(p.doc.root)
		}
		p.accept(',')
	}
}

// caption reads the words that come before a list, record or call on its line.
func (p *parser) caption() (key string) {
	first, line := string(p.text), p.tokenLine
	for ; p.kind != end && p.tokenLine == line && len(key) <= maxTokenBytes; p.next() {
		if p.opens() {
			return strings.TrimSpace(key)
		}
		if _, _, isNumber := text.Number(string(p.text)); !isNumber && p.kind == word {
			key += " " + string(p.text)
		}
		if key == "" { // a stray number must not vanish
			break
		}
		if text.IsEllipsis(string(p.text)) {
			p.fail(text.ErrShortened)
		}
	}
	p.tokenLine = line
	p.fail(fmt.Errorf("%.40q is outside any list or record", first))
	return ""
}

// opens reports whether the token starts a value that is no scalar, or a call.
func (p *parser) opens() bool {
	return p.at("[({⎡") || p.kind == word && p.ahead == '(' || p.atRowOrColumn() || p.atShapeLine()
}

func (p *parser) accept(k kind) bool {
	found := p.kind == k
	if found {
		p.next()
	}
	return found
}

func (p *parser) unexpected(want string) {
	if p.kind == end {
		p.fail(errors.New("the file is cut short, or a bracket is never closed"))
	}
	p.fail(fmt.Errorf("found %.40q in place of %s", p.text, want))
}

// value reads a value of field f. Only a scalar is left for the caller to store.
func (p *parser) value(f *field) scalar {
	switch {
	case p.kind == '[':
		p.list(f, ']')
	case p.kind == '(':
		p.list(f, ')')
	case p.kind == '{':
		p.record(f)
	case p.kind == '⎡':
		p.matrices(f)
	case p.atRowOrColumn():
		p.rowOrColumn(f)
	case p.atShapeLine():
		p.shapedTensor(f)
	case p.kind == word, p.kind == quoted:
		s := scalar{true, p.plainText(), p.kind == quoted}
		if !s.quoted && p.ahead == '(' {
			if p.next(); s.text == "torch.Size" || s.text == "TensorShape" {
				f = p.doc.ignored
			}
			return p.call(f)
		}
		if !s.quoted && text.IsEllipsis(s.text) {
			p.fail(text.ErrShortened)
		}
		p.next()
		return s
	default:
		p.unexpected("a value")
	}
	return scalar{}
}

// items calls item for each of those between the current bracket and its closer.
func (p *parser) items(closer kind, item func()) {
	if p.depth++; p.depth > MaxDepth {
		p.fail(fmt.Errorf("nested deeper than the limit of %d", MaxDepth))
	}
	p.next()
	for n, commas := 0, false; p.err == nil && !p.accept(closer); n++ {
		item()
		comma := p.accept(',')
		switch {
		case n == 0:
			commas = comma
		case comma != commas && p.kind != closer && (p.kind == end || commas):
			p.unexpected(fmt.Sprintf("a comma or %c", closer))
		case comma != commas && p.kind != closer:
			p.fail(errors.New("some values have a comma between them, and some have none"))
		}
	}
	p.depth--
}

func (p *parser) list(f *field, closer kind) {
	axis, line, scalars := len(p.index), p.tokenLine, 0
	p.index = append(p.index, 0)
	if f.key == "columns" {
		p.columns, p.columnsOf, p.columnsAxes = nil, f.parent, len(p.index)
	}
	isRow := isDataKey(f.key) && f.parent == p.columnsOf && len(p.index) == p.columnsAxes+1 && len(p.columns) > 1
	p.items(closer, func() {
		line := p.tokenLine
		if isRow && p.kind == '[' && p.index[axis] < len(p.columns) {
			p.member(f, p.columns[p.index[axis]])
		} else if s := p.value(f); s.present {
			scalars++
			p.storeItem(f, s, line)
		}
		if p.index[axis]++; p.index[axis] == rawarray.MaxVectors {
			p.fail(errors.New("a list is beyond " + rawarray.Limits))
		}
	})
	length := p.index[axis]
	p.index = p.index[:axis]
	if scalars > 0 || length == 0 {
		p.endVector(f, length, scalars, line)
	}
}

// storeItem keeps a scalar of a list.
func (p *parser) storeItem(f *field, s scalar, line int64) {
	if !f.items.add(s) && f.fault == nil {
		f.refuse(line, text.NoNumber(s.text))
	}
	if f.key == "columns" && len(p.columns) < sampleKeys {
		p.columns = append(p.columns, s.text)
	}
	p.store(f, f.listSequence(), "", s.text, 0)
}

func (p *parser) endVector(f *field, length, scalars int, line int64) {
	f.endVector(p.index, length, scalars, line)
	p.store(f, f.listSequence(), f.latestKey, "", line)
}

func (p *parser) store(f *field, seq sequence, key, text string, endLine int64) {
	if f == p.doc.ignored {
		return
	}
	if err := p.doc.store.add(seq, key, text, endLine); err != nil {
		p.fail(err)
	}
}

var keySeed = maphash.MakeSeed()

func (p *parser) record(f *field) {
	line, scalars := p.tokenLine, 0
	if f.records++; f.records == 1 {
		f.firstLine, f.recordsStart = line, p.doc.store.size()
	}
	p.items('}', func() {
		if p.kind != word && p.kind != quoted {
			p.unexpected("a key")
		}
		key := p.plainText()
		if p.next(); !p.accept(':') {
			p.unexpected("a colon")
		}
		if s := p.member(f, key); s.present {
			scalars++
			f.members.add(s)
			f.keysHash += maphash.String(keySeed, key)
			p.store(f, f.recordSequence(), key, s.text, 0)
		}
	})
	if scalars > 0 {
		f.rows, f.width = f.rows+1, max(f.width, scalars)
		p.store(f, f.recordSequence(), f.latestKey, "", line)
	}
}

func (p *parser) call(f *field) (first scalar) {
	positional := 0
	p.items(')', func() {
		if p.kind == word && p.ahead == '=' {
			key := string(p.text)
			p.next()
			p.next()
			if key == "shape" || key == "size" {
				p.value(p.doc.ignored)
			} else {
				p.member(f, key)
			}
		} else if positional++; positional == 1 {
			first = p.value(f)
		} else {
			p.value(p.doc.ignored)
		}
	})
	if positional == 0 {
		f.records++
	}
	return first
}

// member reads the value that a record of parent has under key, and returns it if
// it is a scalar.
func (p *parser) member(parent *field, key string) scalar {
	f := p.doc.ignored
	if p.opens() {
		var err error
		if f, err = p.doc.field(parent, key); err != nil {
			p.fail(err)
			return scalar{}
		}
		f.present, f.latestKey = f.present+1, key
	}
	return p.value(f)
}
