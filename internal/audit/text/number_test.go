package text

import (
	"math"
	"strings"
	"testing"
)

func TestNumber(t *testing.T) {
	type result struct {
		v    float64
		mark byte
	}
	for cell, want := range map[string]result{
		"2": {2, 0}, "-2.5": {-2.5, '.'}, "−2,5": {-2.5, ','}, "1.5D+01": {15, '.'}, "3.": {3, '.'}, "-∞": {math.Inf(-1), 0}, "1.#INF00": {math.Inf(1), 0},
	} {
		if v, mark, ok := Number(cell); !ok || (result{v, mark}) != want {
			t.Errorf("%q gives %v, %q, %v; want %v", cell, v, mark, ok, want)
		}
	}
	for cell, cause := range map[string]string{
		"1_0": "not a number", "3,": "not a number", "1,234.5": "none between thousands", "1e999": "too large", "...": "shortened",
		"0." + strings.Repeat("1", maxNumberBytes): "not a number",
	} {
		if _, _, ok := Number(cell); ok || !strings.Contains(NoNumber(cell).Error(), cause) {
			t.Errorf("%.20q gives %v, %v; want %q", cell, ok, NoNumber(cell), cause)
		}
	}
}

func TestFloat32(t *testing.T) {
	for printed, want := range map[float64]float64{0.1: 0x1.99999ap-4, 17.0039062: 17.00390625, 0.1234567891: 0.1234567891, 1e300: 1e300} {
		if got := Float32.Restore(printed); got != want {
			t.Errorf("%v gives %v; want %v", printed, got, want)
		}
	}
}
