package accuracy

import (
	"fmt"
	"strings"
)

// A Format is a binary floating-point format no wider than float64, with
// rounding to nearest, ties to even. The zero Format is not usable: take a
// ready-made one, or call [NewFormat] or [ParseFormat].
type Format struct {
	name  string
	arith arithmetic
}

// The ready-made formats. All but BFloat16 keep subnormal numbers.
var (
	// FP16 is IEEE 754 half precision.
	FP16 = Format{"fp16", newArithmetic(11, -14, 15)}
	// BFloat16 is bfloat16 as Intel specifies it, with subnormals flushed.
	BFloat16 = Format{"bfloat16", newArithmetic(8, -126, 127).flushing(true)}
	// TF32 is NVIDIA's TensorFloat-32: the precision of FP16 with the range of FP32.
	TF32 = Format{"tf32", newArithmetic(11, -126, 127)}
	// FP32 is IEEE 754 single precision.
	FP32 = Format{"fp32", newArithmetic(24, -126, 127)}
	// FP64 is IEEE 754 double precision.
	FP64 = Format{"fp64", newArithmetic(53, -1022, 1023)}
	// E5M2 is the 8-bit format with five exponent and two fraction bits.
	E5M2 = Format{"e5m2", newArithmetic(3, -14, 15)}
	// E4M3 is the 8-bit format with four exponent and three fraction bits, and
	// 448 as its largest number. It has no infinities: here ±Inf marks an
	// overflow, where hardware would give NaN or saturate.
	E4M3 = Format{"e4m3", newArithmetic(4, -6, 8).withoutLargest()}
)

const (
	customName      = "p%demin%demax%d"
	flushSuffix     = "-flush"
	subnormalSuffix = "-subnormal"
)

// NewFormat returns the format whose normal numbers are ±m·2^e, where 1 ≤ m < 2
// has precision bits, the leading one included, and minExp ≤ e ≤ maxExp. It
// keeps subnormals. NewFormat(11, -14, 15) rounds as [FP16] does.
func NewFormat(precision, minExp, maxExp int) (Format, error) {
	switch {
	case precision < 2 || precision > 53:
		return Format{}, fmt.Errorf("accuracy: precision %d is not from 2 to 53 bits", precision)
	case minExp < -1022 || minExp > 0:
		return Format{}, fmt.Errorf("accuracy: smallest exponent %d is not from -1022 to 0", minExp)
	case maxExp < 1 || maxExp > 1023:
		return Format{}, fmt.Errorf("accuracy: largest exponent %d is not from 1 to 1023", maxExp)
	}
	name := fmt.Sprintf(customName, precision, minExp, maxExp)
	return Format{name, newArithmetic(precision, minExp, maxExp)}, nil
}

// ParseFormat returns the format of the given name, in any case: fp16,
// bfloat16, tf32, fp32, fp64, e5m2, e4m3, or the arguments of [NewFormat] written
// as in p11emin-14emax15. The suffix -flush or -subnormal flushes or keeps
// subnormals. It also understands bf16 and PyTorch's names, such as half,
// float32, float8_e4m3fn and torch.bfloat16.
func ParseFormat(name string) (Format, error) {
	lower := strings.ToLower(name)
	base := trimSubnormalSuffix(lower)
	var f Format
	switch strings.TrimPrefix(base, "torch.") {
	case "fp16", "float16", "half":
		f = FP16
	case "bfloat16", "bf16":
		f = BFloat16
	case "tf32":
		f = TF32
	case "fp32", "float32", "float":
		f = FP32
	case "fp64", "float64", "double":
		f = FP64
	case "e5m2", "float8_e5m2":
		f = E5M2
	case "e4m3", "float8_e4m3fn":
		f = E4M3
	default:
		var precision, minExp, maxExp int
		_, err := fmt.Sscanf(base, customName, &precision, &minExp, &maxExp)
		if err != nil || base != fmt.Sprintf(customName, precision, minExp, maxExp) {
			return Format{}, fmt.Errorf("accuracy: unknown format %q: want fp16, bfloat16, tf32, fp32, fp64, e5m2, e4m3 or a custom one such as p11emin-14emax15", name)
		}
		if f, err = NewFormat(precision, minExp, maxExp); err != nil {
			return Format{}, err
		}
	}
	if base != lower {
		f = f.WithSubnormals(strings.HasSuffix(lower, subnormalSuffix))
	}
	return f, nil
}

func trimSubnormalSuffix(name string) string {
	if base, ok := strings.CutSuffix(name, flushSuffix); ok {
		return base
	}
	return strings.TrimSuffix(name, subnormalSuffix)
}

// WithSubnormals returns f with subnormal numbers kept or, if keep is false,
// with every result that would be subnormal flushed to zero.
func (f Format) WithSubnormals(keep bool) Format {
	if keep != f.arith.flush {
		return f
	}
	name := trimSubnormalSuffix(f.name)
	switch {
	case name != f.name: // back to the format's default
	case keep:
		name += subnormalSuffix
	default:
		name += flushSuffix
	}
	return Format{name, f.arith.flushing(!keep)}
}

// String returns the name that [ParseFormat] takes for f.
func (f Format) String() string { return f.name }

// UnitRoundoff returns u, the largest relative error of rounding to a normal number.
func (f Format) UnitRoundoff() float64 { return f.arith.u }

// Max returns the largest finite number.
func (f Format) Max() float64 { return f.arith.max }

// MinNormal returns the smallest positive normal number.
func (f Format) MinNormal() float64 { return f.arith.minNormal }

// MinPositive returns the smallest positive number: a subnormal one if f keeps
// them, and otherwise [Format.MinNormal].
func (f Format) MinPositive() float64 { return f.arith.smallest() }

// ExpLimits returns the logarithms of MinPositive, MinNormal and Max, the paper's
// Table 2: the arguments at which the exponential reaches each.
func (f Format) ExpLimits() (minPositive, minNormal, largest float64) {
	// math.Log is wrong for subnormal numbers on amd64.
	return doubleDoubleLog(f.MinPositive()).Hi, doubleDoubleLog(f.MinNormal()).Hi, doubleDoubleLog(f.Max()).Hi
}

// Round returns the number of f nearest to x, rounding once. It returns ±Inf on
// overflow, and keeps NaN and the sign of zero.
func (f Format) Round(x float64) float64 { return f.arithmetic().round(x) }

func (f *Format) arithmetic() *arithmetic {
	if f.arith.precision == 0 {
		panic("accuracy: use of the zero Format")
	}
	return &f.arith
}
