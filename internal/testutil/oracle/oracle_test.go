package oracle

import (
	"math"
	"math/big"
	"testing"
)

func TestKnownConstants(t *testing.T) {
	for digits, got := range map[string]*big.Float{
		"2.718281828459045235360287471352662":      Exp(Big(1)),
		"3.720075976020835962959695803863118e-44":  Exp(Big(-100)),
		"2.302585092994045684017991454684364":      Log(Big(10)),
		"0.4054651081081643819780131154643491":     Log1p(Big(0.5)),
		"-0.2876820724517809274392190059938274e+0": Log(Big(0.75)),
	} {
		want, _ := Big(0).SetString(digits)
		miss, _ := new(big.Float).Quo(new(big.Float).Sub(got, want), want).Float64()
		if math.Abs(miss) > 1e-29 {
			t.Errorf("got %.35g, want %s", got, digits)
		}
	}
}

func TestULPs(t *testing.T) {
	for _, c := range []struct{ got, want float64 }{
		{ULPs(float32(1+0x3p-23), Value{Rounded: 1}, 0), 3},
		{ULPs(1.0, Value{1, 0x1p-54}, 0), 0.25},
		{ULPs(float32(0), Value{Rounded: 0x1p-148}, 0), 2},
		{ULPs(0x1p-52, Value{}, 1), 1},
		{ULPs(math.NaN(), Value{}, 0), math.Inf(1)},
		{ULPs(float32(math.Inf(-1)), Value{Rounded: -6e38}, 0), 0},
	} {
		if c.got != c.want {
			t.Errorf("got %v ULP, want %v", c.got, c.want)
		}
	}
}
