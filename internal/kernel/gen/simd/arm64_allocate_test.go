package simd

import (
	"errors"
	"regexp"
	"strings"
	"testing"
)

func assembleNEON(write func(*Program)) (string, error) {
	t := newTarget(neon, Single, layout{})
	p := newProgram(t, "test", budget{})
	write(p)
	text, err := assembleARM64(t, []*Program{p})
	return string(text), err
}

// holdVectors needs n vector registers at once.
func holdVectors(p *Program, n int) {
	var all Vec
	for range n {
		all = append(all, p.Load(Address{Base: p.args})...)
	}
	for i := range all {
		p.Store(Address{Base: p.args}, all[i:i+1])
	}
}

// holdScalars needs n general registers at once.
func holdScalars(p *Program, n int) {
	var all []*Value
	for range n - 1 {
		all = append(all, p.LoadInt(Address{Base: p.args}))
	}
	for _, v := range all {
		p.AddInt(v, p.args)
	}
}

func TestRegistersRunOutCleanly(t *testing.T) {
	reserved := regexp.MustCompile(`\bR(1[678]|2[6-9]|3\d)\b`)
	for _, c := range []struct {
		name string
		hold func(*Program, int)
		most int
	}{
		{"vectors", holdVectors, 32},
		{"scalars", holdScalars, 23},
		{"vectors, twice over", func(p *Program, n int) { holdVectors(p, n); holdVectors(p, n) }, 32},
		{"vectors, in a loop that carries one", func(p *Program, n int) {
			carried := p.Load(Address{Base: p.args})
			p.DoWhile("loop", p.LoadInt(Address{Base: p.args}), 1, func() {
				p.Store(Address{Base: p.args}, carried)
				holdVectors(p, n)
			})
		}, 31},
	} {
		text, err := assembleNEON(func(p *Program) { c.hold(p, c.most) })
		if err != nil {
			t.Errorf("%d %s: %v", c.most, c.name, err)
		}
		if r := reserved.FindString(text); r != "" {
			t.Errorf("%d %s: %s is reserved", c.most, c.name, r)
		}
		if _, err := assembleNEON(func(p *Program) { c.hold(p, c.most+1) }); !errors.Is(err, errNoRegister) {
			t.Errorf("%d %s: got %v, want %v", c.most+1, c.name, err, errNoRegister)
		}
	}
}

func TestConsecutiveUsesShareALoad(t *testing.T) {
	text, err := assembleNEON(func(p *Program) {
		x := append(p.Load(Address{Base: p.args}), p.Load(Address{Base: p.args, Offset: 16})...)
		p.Store(Address{Base: p.args}, Pairwise(p.Mul(x, p.Constant(3)), p.Add))
	})
	if loads := strings.Count(text, "is3("); err != nil || loads != 1 {
		t.Errorf("got %d loads of the constant and error %v, want one load:\n%s", loads, err, text)
	}
}
