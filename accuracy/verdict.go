package accuracy

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// verdict words the conclusion from the other fields of r.
func verdict(r *Result) string {
	if r.Vectors == r.MaskedInputs {
		return "There is no verdict: no vector has a finite log-sum-exp."
	}
	var sentences []string
	if r.Survives {
		sentences = advice(r)
	} else {
		sentences = slices.Insert(reasonsToFail(r), 0,
			fmt.Sprintf("Softmax does not survive %s on these logits, with every operation in the format.", r.Format))
	}
	if !r.Survives && r.Float32Sums.Survives {
		sentences = append(sentences, fmt.Sprintf("With float32 sums it %v.", r.Float32Sums))
	}
	if r.MaskedInputs > 0 {
		sentences = append(sentences, fmt.Sprintf("This leaves out %s, for holding only -Inf: PyTorch gives NaN there, and maxshift gives zeros.",
			someVectors(r, r.MaskedInputs)))
	}
	return strings.Join(sentences, " ")
}

// reasonsToFail returns each reason why the format does not serve.
func reasonsToFail(r *Result) []string {
	u, shifted := r.UnitRoundoff, r.Softmax[Shifted]
	halfTheDigits := 1 / math.Sqrt(u)
	var s []string
	if notFinite := r.NonFiniteInputs - r.MaskedInputs; notFinite > 0 {
		s = append(s, fmt.Sprintf("There is already a NaN or +Inf in %s: no format can mend that.", someVectors(r, notFinite)))
	}
	if r.InputOverflows > 0 {
		s = append(s, fmt.Sprintf("The format cannot hold %s: subtract the maximum before converting, or use a wider range.",
			someVectors(r, r.InputOverflows)))
	}
	if r.InputRoundingError.Max > halfTheDigits {
		s = append(s, fmt.Sprintf("Rounding the logits alone moves softmax by up to %s: subtract the maximum before converting, or use more precision.",
			percent(r.InputRoundingError.Max*u)))
	}
	if shifted.Failures > 0 {
		s = append(s, fmt.Sprintf("Even the shifted algorithm overflows on %s: use a wider range.",
			someVectors(r, shifted.Failures)))
	}
	if shifted.Error.Max > halfTheDigits {
		s = append(s, fmt.Sprintf("Even the shifted algorithm is off by up to %s: form its terms and their sum in a wider format.",
			percent(shifted.Error.Max*u)))
	}
	return s
}

// advice says which formula to use in a format that serves.
func advice(r *Result) []string {
	shifted := r.Softmax[Shifted].Error
	s := []string{fmt.Sprintf("Softmax survives %s on these logits: use the shifted algorithm, whose error is at most %.3g u (%s).",
		r.Format, shifted.Max, percent(shifted.Max*r.UnitRoundoff))}
	var troubles []string
	if r.BasicOverflows > 0 {
		troubles = append(troubles, "overflows on "+someVectors(r, r.BasicOverflows))
	}
	if r.BasicUnderflows > 0 {
		troubles = append(troubles, "underflows harmfully on "+someVectors(r, r.BasicUnderflows))
	}
	if len(troubles) == 0 {
		troubles = []string{"stays in range here, but nothing keeps it so"}
	}
	s = append(s, "The basic algorithm "+strings.Join(troubles, " and ")+".")
	if ratio := r.Softmax[DivisionFreeShifted].Error.Mean / shifted.Mean; ratio >= 1.5 && isFinite(ratio) {
		s = append(s, fmt.Sprintf("Avoid exp(x - logsumexp(x)): even shifted, its mean error is %.3g times as large.", ratio))
	}
	if moved := r.InputRoundingError.Max; moved > shifted.Max {
		s = append(s, fmt.Sprintf("Rounding the logits costs more than the arithmetic does, up to %.3g u.", moved))
	}
	return s
}

func someVectors(r *Result, n int) string {
	if r.Vectors == 1 {
		return "the one vector"
	}
	return fmt.Sprintf("%d of the %d vectors", n, r.Vectors)
}

func percent(fraction float64) string {
	if fraction >= 0.1 {
		return fmt.Sprintf("%.0f%%", 100*fraction)
	}
	return fmt.Sprintf("%.2g%%", 100*fraction)
}
