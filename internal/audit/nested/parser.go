package nested

import (
	"errors"
	"fmt"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A parser reads this grammar, in which a list has commas throughout or none:
//
//	file   = [caption] value …
//	value  = word | quoted | list | record | call
//	list   = "[" value … "]" | "(" value … ")"
//	record = "{" key ":" value … "}"
//	call   = word "(" value, key "=" value … ")"
//
// A call, such as tensor([1, 2], device='cpu'), stands for its first argument,
// and its named arguments are fields as a record's are. So is a value after a
// caption, such as "step 7:", which is its key once the numbers are left out.
type parser struct {
	*lexer
	doc   *Document
	index []int // the position in the file, and in each list around the token
	depth int   // of brackets of any kind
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

// opens reports whether the token starts a list, a record or a call.
func (p *parser) opens() bool {
	return p.kind == '[' || p.kind == '(' || p.kind == '{' || p.kind == word && p.ahead == '('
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
	switch p.kind {
	case '[':
		p.list(f, ']')
	case '(':
		p.list(f, ')')
	case '{':
		p.record(f)
	case word, quoted:
		s := scalar{true, string(p.text), p.kind == quoted}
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
	p.items(closer, func() {
		line := p.tokenLine
		if s := p.value(f); s.present {
			scalars++
			p.store(f, s, line)
		}
		if p.index[axis]++; p.index[axis] == rawarray.MaxVectors {
			p.fail(errors.New("a list is beyond " + rawarray.Limits))
		}
	})
	length := p.index[axis]
	p.index = p.index[:axis]
	if scalars > 0 || length == 0 {
		f.endVector(p.index, length, scalars, line)
	}
}

func (p *parser) store(f *field, s scalar, line int64) {
	if v, ok := f.number(s, line); ok {
		if err := p.doc.store.add(f.id, v); err != nil {
			p.fail(err)
		}
	}
}

func (p *parser) record(f *field) {
	f.records++
	p.items('}', func() {
		if p.kind != word && p.kind != quoted {
			p.unexpected("a key")
		}
		key := string(p.text)
		if p.next(); !p.accept(':') {
			p.unexpected("a colon")
		}
		p.member(f, key)
	})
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

// member reads the value that a record of parent has under key.
func (p *parser) member(parent *field, key string) {
	f := p.doc.ignored
	if p.opens() {
		var err error
		if f, err = p.doc.field(parent, key); err != nil {
			p.fail(err)
			return
		}
		f.present++
	}
	p.value(f)
}
