package short

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/wide"
)

const (
	tableBits = 7
	tableSize = 1 << tableBits

	// The logarithms' leading parts are multiples of quantum, so their sums are exact.
	quantum = 0x1p-40
	ln2Hi   = 0x1.62e42fefa2p-1
)

// logs holds log(1 + j/tableSize), as 2·atanh(j/(2·tableSize + j)).
var logs = func() (table [tableSize]wide.Float) {
	for j := range table {
		s := wide.Float{Hi: float64(j)}.Div(wide.Float{Hi: float64(2*tableSize + j)})
		var series float64
		for k := 41.0; k > 1; k -= 2 {
			series = (series + 1/k) * s.Hi * s.Hi
		}
		log := s.Plus(s.Hi * series).Scale(2)
		hi := math.Round(log.Hi/quantum) * quantum
		table[j] = wide.Float{Hi: hi, Lo: log.Hi - hi + log.Lo}
	}
	return table
}()

// log1p is wide.Log1p for a finite x ≥ 0, in fewer dependent steps and with no branch.
func log1p(x wide.Float) float64 {
	// 1 + x = c·(1 + r), where c is 2^k times an entry of the table. For a small
	// x, c is 1 and r is x itself.
	const dropped = 52 - tableBits
	index := (math.Float64bits(1+x.Hi) + 1<<(dropped-1)) >> dropped
	c, k, entry := math.Float64frombits(index<<dropped), float64(int(index>>tableBits)-1023), &logs[index%tableSize]
	r := (x.Hi - (c - 1) + x.Lo) / c

	r2 := r * r
	series := (-1./2 + r*(1./3)) + r2*((-1./4+r*(1./5))+r2*(-1./6+r*(1./7)))
	return (k*ln2Hi + entry.Hi) + (r + (k*(math.Ln2-ln2Hi) + entry.Lo + r2*series))
}
