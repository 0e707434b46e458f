package table

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestPrintedFloat32IsReadAsFloat32(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, test := range []struct {
		verb            byte
		precision, bits int
	}{{'g', 9, 32}, {'g', -1, 32}, {'e', 18, 32}, {'g', 9, 64}, {'g', -1, 64}, {'f', 6, 64}, {'f', 2, 64}} {
		var text strings.Builder
		want := make([][]float64, 2*sampleLines)
		for i := range want {
			for _, end := range ",,\n" {
				cell := strconv.FormatFloat(5*rng.NormFloat64(), test.verb, test.precision, test.bits)
				v, _ := strconv.ParseFloat(cell, test.bits)
				want[i] = append(want[i], v)
				text.WriteString(cell + string(end))
			}
		}
		checkVectors(t, text.String(), Options{}, want)
	}
}
