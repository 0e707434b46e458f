package fit

import (
	"fmt"
	"math"
	"math/big"
	"testing"
)

// tableError returns the largest relative distance of table[j] from
// table[0]·2^(j/n), in units of 2^-precision. It takes no roots: the nth power
// of their ratio is 1 + n·error, to first order.
func tableError(table []float64, precision int) (worst float64) {
	for j, v := range table {
		ratio := big.NewFloat(v).SetPrec(200)
		ratio.Quo(ratio, big.NewFloat(table[0]))
		for n := len(table); n > 1; n /= 2 {
			ratio.Mul(ratio, ratio)
		}
		excess, _ := ratio.Sub(ratio.SetMantExp(ratio, -j), big.NewFloat(1)).Float64()
		worst = max(worst, math.Ldexp(math.Abs(excess), precision)/float64(len(table)))
	}
	return worst
}

func TestTable(t *testing.T) {
	for _, c := range []struct {
		entries, precision int
		limit              float64
	}{{4, 24, 0.01}, {16, 24, 0.3}, {8, 53, 0.1}} {
		t.Run(fmt.Sprintf("%d entries of %d bits", c.entries, c.precision), func(t *testing.T) {
			table, claimed := Table(c.entries, c.precision)
			if len(table) != c.entries || table[0] < 1 || table[0] >= 2 {
				t.Fatalf("got %v, want %d entries from a C in [1, 2)", table, c.entries)
			}
			for _, v := range table {
				if bits := big.NewFloat(v).MinPrec(); bits > uint(c.precision) {
					t.Errorf("%x has %d significant bits", v, bits)
				}
			}
			worst := tableError(table, c.precision)
			t.Logf("%.4f roundings", worst)
			if math.Abs(worst-claimed) > 1e-6 || !(worst < c.limit) {
				t.Errorf("the error is %g, said to be %g; want below %g", worst, claimed, c.limit)
			}
		})
	}
}

func TestTableFindsTheBestFactor(t *testing.T) {
	const entries, precision = 8, 11
	best := math.Inf(1)
	for c := 1.0; c < 2; c += math.Ldexp(1, 1-precision) {
		table := make([]float64, entries)
		for j := range table {
			table[j], _ = big.NewFloat(c * math.Exp2(float64(j)/entries)).SetPrec(precision).Float64()
		}
		best = min(best, tableError(table, precision))
	}
	table, _ := Table(entries, precision)
	if got := tableError(table, precision); got != best {
		t.Errorf("the table errs by %g roundings, and the best by %g", got, best)
	}
}
