package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A pool collects the constant vectors of one assembly file.
type pool struct {
	size, width int
	constants   []constant
}

type constant struct {
	name     string
	elements []uint64
}

// add returns the address of the named constant.
func (p *pool) add(name string, elements []uint64) address {
	i := slices.IndexFunc(p.constants, func(c constant) bool { return c.name == name })
	if i < 0 {
		p.constants = append(p.constants, constant{name, elements})
	} else if !slices.Equal(p.constants[i].elements, elements) {
		panic("two constants are named " + name)
	}
	return address{symbol: name}
}

// splat adds a vector of x, named after its value.
func (p *pool) splat(bits uint64, x float64) address {
	name := strings.NewReplacer("-", "m", "+", "", ".", "_").Replace("is" + strconv.FormatFloat(x, 'g', -1, 8*p.size))
	return p.add(name, slices.Repeat([]uint64{bits}, p.width))
}

// pattern adds a vector of the given bits.
func (p *pool) pattern(bits uint64) address {
	return p.add(fmt.Sprintf("bits%x", bits), slices.Repeat([]uint64{bits}, p.width))
}

// words returns the constant as 8-byte words.
func (p *pool) words(c constant) []uint64 {
	if p.size == 8 {
		return c.elements
	}
	var words []uint64
	for pair := range slices.Chunk(c.elements, 2) {
		words = append(words, pair[0]|pair[1]<<32)
	}
	return words
}
