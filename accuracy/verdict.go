package accuracy

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// verdict draws the conclusion from the other fields of r.
func verdict(r *Result) (survives bool, text string) {
	if r.Vectors == r.NonFiniteInputs {
		return false, "There is no verdict: no vector has a finite log-sum-exp."
	}
	sentences := obstacles(r)
	survives = len(sentences) == 0
	if survives {
		sentences = advice(r)
	} else {
		sentences = slices.Insert(sentences, 0, fmt.Sprintf("Softmax does not survive %s on these logits.", r.Format))
	}
	if r.NonFiniteInputs > 0 {
		sentences = append(sentences, fmt.Sprintf("This leaves out %s, for holding NaN, +Inf or only -Inf.",
			share(r, r.NonFiniteInputs)))
	}
	return survives, strings.Join(sentences, " ")
}

// obstacles returns each reason why the format does not serve.
func obstacles(r *Result) []string {
	u, shifted := r.UnitRoundoff, r.Softmax[Shifted]
	halfTheDigits := 1 / math.Sqrt(u)
	var s []string
	if r.InputOverflows > 0 {
		s = append(s, fmt.Sprintf("The format cannot hold %s: subtract the maximum before converting, or use a wider range.",
			share(r, r.InputOverflows)))
	}
	if r.InputRoundingError.Max > halfTheDigits {
		s = append(s, fmt.Sprintf("Rounding the logits alone moves softmax by up to %s: subtract the maximum before converting, or use more precision.",
			percent(r.InputRoundingError.Max*u)))
	}
	if shifted.Failures > 0 {
		s = append(s, fmt.Sprintf("Even the shifted algorithm overflows on %s: use a wider range.",
			share(r, shifted.Failures)))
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
		troubles = append(troubles, "overflows on "+share(r, r.BasicOverflows))
	}
	if r.BasicUnderflows > 0 {
		troubles = append(troubles, "underflows harmfully on "+share(r, r.BasicUnderflows))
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

func share(r *Result, n int) string {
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
