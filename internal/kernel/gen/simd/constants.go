package simd

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// constants are the constant vectors of one assembly file.
type constants struct {
	size, width int
	all         []constant
}

type constant struct {
	name     string
	elements []uint64
}

// add returns the address of the named constant.
func (p *constants) add(name string, elements []uint64) Address {
	i := slices.IndexFunc(p.all, func(c constant) bool { return c.name == name })
	if i < 0 {
		p.all = append(p.all, constant{name, elements})
	} else if !slices.Equal(p.all[i].elements, elements) {
		panic("two constants are named " + name)
	}
	return Address{symbol: name}
}

// splat adds a vector of x, named after its value.
func (p *constants) splat(bits uint64, x float64) Address {
	name := strings.NewReplacer("-", "m", "+", "", ".", "_").Replace("is" + strconv.FormatFloat(x, 'g', -1, 8*p.size))
	return p.add(name, slices.Repeat([]uint64{bits}, p.width))
}

// pattern adds a vector of the given bits.
func (p *constants) pattern(bits uint64) Address {
	return p.add(fmt.Sprintf("bits%x", bits), slices.Repeat([]uint64{bits}, p.width))
}

// words returns the constant as 8-byte words.
func (p *constants) words(c constant) []uint64 {
	if p.size == 8 {
		return c.elements
	}
	var words []uint64
	for pair := range slices.Chunk(c.elements, 2) {
		words = append(words, pair[0]|pair[1]<<32)
	}
	return words
}
