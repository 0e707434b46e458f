package main

import (
	"errors"
	"regexp"
	"strings"
	"testing"
)

func assembleNEON(write func(*program)) (string, error) {
	t := newTarget(neon, single, layout{})
	p := newProgram(t, "test", 0)
	write(p)
	text, err := assembleARM64(t, []*program{p})
	return string(text), err
}

// holdVectors needs n vector registers at once.
func holdVectors(p *program, n int) {
	var all vec
	for range n {
		all = append(all, p.load(p.field(0))...)
	}
	for i := range all {
		p.store(p.field(0), all[i:i+1])
	}
}

// holdScalars needs n general registers at once.
func holdScalars(p *program, n int) {
	var all []*value
	for range n - 1 {
		all = append(all, p.loadInt(0))
	}
	for _, v := range all {
		p.addInt(v, p.frame)
	}
}

func TestRegistersRunOutCleanly(t *testing.T) {
	reserved := regexp.MustCompile(`\bR(1[678]|2[6-9]|3\d)\b`)
	for _, c := range []struct {
		name string
		hold func(*program, int)
		most int
	}{
		{"vectors", holdVectors, 32},
		{"scalars", holdScalars, 23},
		{"vectors, twice over", func(p *program, n int) { holdVectors(p, n); holdVectors(p, n) }, 32},
		{"vectors, in a loop that carries one", func(p *program, n int) {
			carried := p.load(p.field(0))
			p.eachStarted("loop", p.loadInt(0), 1, func() {
				p.store(p.field(0), carried)
				holdVectors(p, n)
			})
		}, 31},
	} {
		text, err := assembleNEON(func(p *program) { c.hold(p, c.most) })
		if err != nil {
			t.Errorf("%d %s: %v", c.most, c.name, err)
		}
		if r := reserved.FindString(text); r != "" {
			t.Errorf("%d %s: %s is reserved", c.most, c.name, r)
		}
		if _, err := assembleNEON(func(p *program) { c.hold(p, c.most+1) }); !errors.Is(err, errNoRegister) {
			t.Errorf("%d %s: got %v, want %v", c.most+1, c.name, err, errNoRegister)
		}
	}
}

func TestConsecutiveUsesShareALoad(t *testing.T) {
	text, err := assembleNEON(func(p *program) {
		x := append(p.load(p.field(0)), p.load(p.field(16))...)
		p.store(p.field(0), pairwise(p.mul(x, p.constant(3)), p.add))
	})
	if loads := strings.Count(text, "is3("); err != nil || loads != 1 {
		t.Errorf("got %d loads of the constant and error %v, want one load:\n%s", loads, err, text)
	}
}
