package dd_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

func exact(a dd.Float) *big.Float { return new(big.Float).Add(oracle.Big(a.Hi), oracle.Big(a.Lo)) }

func TestAgainstBig(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for range 3000 {
		a, b := dd.Sum(700*r.Float64(), r.Float64()), dd.Sum(math.Exp(20*r.NormFloat64()), 1e-20*r.Float64())
		lifted := oracle.Exp(exact(a.Scale(-1)))
		for _, c := range []struct {
			name  string
			got   dd.Float
			want  *big.Float
			limit float64
		}{
			{"Add", a.Add(b), new(big.Float).Add(exact(a), exact(b)), 0x1p-100},
			{"Mul", a.Mul(b), new(big.Float).Mul(exact(a), exact(b)), 0x1p-100},
			{"Div", a.Div(b), new(big.Float).Quo(exact(a), exact(b)), 0x1p-100},
			{"Exp", dd.Exp(a, 0), oracle.Exp(exact(a)), 0x1p-58},
			{"Exp, lifted", dd.Exp(a.Scale(-1), 128), lifted.SetMantExp(lifted, 128), 0x1p-58},
			{"Log1p", dd.Float{Hi: dd.Log1p(b)}, oracle.Log1p(exact(b)), 0x1.8p-52},
		} {
			miss := new(big.Float).Sub(exact(c.got), c.want)
			if e, _ := miss.Quo(miss, c.want).Float64(); !(math.Abs(e) <= c.limit) {
				t.Fatalf("%s of %v and %v has relative error %g", c.name, a, b, e)
			}
		}
	}
}

func TestExpOutOfRange(t *testing.T) {
	inf := math.Inf(1)
	for x, want := range map[float64]float64{-inf: 0, -1e300: 0, -709: 0, 0: 1, 710: inf, 1e300: inf, inf: inf} {
		if got := dd.Exp(dd.Float{Hi: x}, 0).Float64(); got != want {
			t.Errorf("Exp(%v) = %v, want %v", x, got, want)
		}
	}
	if got := dd.Exp(dd.Float{Hi: math.NaN()}, 0).Float64(); !math.IsNaN(got) {
		t.Errorf("Exp(NaN) = %v", got)
	}
}
