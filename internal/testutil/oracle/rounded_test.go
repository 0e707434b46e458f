package oracle

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestBitsKnowsConstants(t *testing.T) {
	const b = Bits(256)
	for digits, got := range map[string]*big.Float{
		"2.7182818284590452353602874713526624977572470936999595749669676": b.Exp(b.New(1)),
		"2.3025850929940456840179914546843642076011014886287729760333279": b.Log1p(b.New(9)),
	} {
		want, _ := b.New(0).SetString(digits)
		if miss, _ := want.Sub(want, got).Float64(); math.Abs(miss) > 1e-60 {
			t.Errorf("got %.62g, want %s", got, digits)
		}
	}
}

func TestRoundAgreesWithConversion(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		// Few digits make many ties.
		x := math.Ldexp(float64(random.IntN(1<<26)-1<<25), random.IntN(300)-180)
		if got, want := Float32.Round(Big(x)), float64(float32(x)); math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("Round(%x) = %x, want %x", x, got, want)
		}
	}
}

func TestTinyLogarithmBreaksTie(t *testing.T) {
	// The gap is midway between 2^30 and the next float32, which is odd.
	if got := Bits(128).Rounded([]float64{64, -1 << 30}, 1, Float32).LogSoftmax; got[1] != -(1<<30+128) || !math.Signbit(got[0]) {
		t.Errorf("got %v", got)
	}
}
