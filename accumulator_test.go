package maxshift_test

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// inPieces accumulates x by a random tree of adds and merges.
func inPieces[T maxshift.Float](r *rand.Rand, x []T) (a maxshift.Accumulator[T]) {
	switch r.IntN(4) {
	case 0:
		a.AddSlice(x)
	case 1:
		for _, v := range x {
			a.Add(v)
		}
	default:
		if len(x) < 2 {
			a.AddSlice(x)
			break
		}
		cut := r.IntN(len(x) + 1)
		a = inPieces(r, x[cut:])
		a.Merge(inPieces(r, x[:cut]))
	}
	return a
}

func TestAccumulator(t *testing.T) {
	t.Run("float32", testAccumulator[float32])
	t.Run("float64", testAccumulator[float64])
}

func testAccumulator[T maxshift.Float](t *testing.T) {
	r, inf := rand.New(rand.NewPCG(2, 0)), math.Inf(1)
	lanes := [][]float64{{}, {-inf, -inf}, {0, -40}, {0, -740}, {-inf, 2}, {inf, 0, inf}, {math.NaN(), inf}, {-inf, math.NaN()}, make([]float64, 70000)}
	for _, spread := range []float64{1e-3, 1, 30, 1e4} {
		x := make([]float64, 5000)
		for i := range x {
			x[i] = float64(T(spread * r.NormFloat64()))
		}
		lanes = append(lanes, x[:20], x, slices.Sorted(slices.Values(x)))
	}
	for _, lane := range lanes {
		want, x := oracle.NewLane(lane, 1), make([]T, len(lane))
		for i, v := range lane {
			x[i] = T(v)
		}
		for range 20 {
			if got := inPieces(r, x).LogSumExp(); oracle.ULPs(got, want.LogSumExp, want.Excess) > 4 {
				t.Fatalf("%d values from %v: got %v, want %v", len(x), x[:min(len(x), 3)], got, want.LogSumExp.Rounded)
			}
		}
	}
}

func TestAccumulatorTravels(t *testing.T) {
	for _, x := range [][]float64{{}, {0, -40}, {math.Inf(1)}} {
		var sent, viaJSON, viaGob maxshift.Accumulator[float64]
		sent.AddSlice(x)
		text, err := json.Marshal(sent)
		if err != nil || json.Unmarshal(text, &viaJSON) != nil || viaJSON != sent {
			t.Errorf("%v did not survive as the JSON %s: %v", x, text, err)
		}
		var wire bytes.Buffer
		if gob.NewEncoder(&wire).Encode(sent) != nil || gob.NewDecoder(&wire).Decode(&viaGob) != nil || viaGob != sent {
			t.Errorf("%v did not survive gob", x)
		}
	}
}

func TestAccumulatorReadsVersion1(t *testing.T) {
	const threeOnes = "0101" + "000000000000f03f" + "0000000000000048" + "0000000000000000"
	var a maxshift.Accumulator[float64]
	if err := a.UnmarshalText([]byte(threeOnes)); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"": "0 bytes", threeOnes[:20]: "10 bytes", threeOnes + "00": "27 bytes", "02" + threeOnes[2:]: "version 2", "zz": "invalid byte",
	} {
		if err := a.UnmarshalText([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got error %v, want one with %q", text, err, want)
		}
	}
	within4ULP(t, "decoded", []float64{a.LogSumExp()}, 1+math.Log(3))
}
