package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/accuracy"
)

// remedies returns a line for each format that fails, and one for each that would
// fail in the basic algorithm.
func remedies(results []accuracy.Result) (lines []string) {
	switch r := results[0]; {
	case r.Vectors == r.MaskedInputs:
		return []string{"What to do: check the mask, which leaves no class in any row."}
	case r.NonFiniteInputs > r.MaskedInputs:
		lines = []string{"What to do: find where the NaN or +Inf comes from, as no format can mend it."}
	}
	for _, r := range results {
		if steps := remedy(r, results); steps != nil {
			lines = append(lines, fmt.Sprintf("What to do in %s: %s.", r.Format, strings.Join(steps, "; and ")))
		}
	}
	for _, r := range results {
		if r.BasicOverflows > 0 {
			lines = append(lines, fmt.Sprintf("A softmax that does not subtract the maximum would overflow %s on %s of %s, in exp.",
				r.Format, whole(r.BasicOverflows), count(r.Vectors, "row", "rows")))
		}
	}
	return lines
}

// remedy returns a step for each stage of softmax that fails in r's format: the
// cast of the logits, and the arithmetic.
func remedy(r accuracy.Result, all []accuracy.Result) (steps []string) {
	wider := "float32"
	if r.UnitRoundoff <= accuracy.FP32.UnitRoundoff() {
		wider = "float64"
	}
	if r.InputOverflows > 0 || roundingError(r) > limit(r) {
		steps = append(steps, castRemedy(r, all, wider))
	}
	switch {
	case r.Float32Sums.ArithmeticError > limit(r):
		steps = append(steps, "compute softmax in "+wider+", and keep the probabilities so")
	case r.InFormat.ArithmeticError > limit(r) || r.Softmax[accuracy.Shifted].Failures > 0:
		steps = append(steps, "sum in "+wider+", as PyTorch and maxshift do")
	}
	return steps
}

// castRemedy lists the ways to cast the logits at less cost.
func castRemedy(r accuracy.Result, all []accuracy.Result, wider string) string {
	var ways []string
	// Once the maximum is 0, rounding moves softmax by about u·ln(classes) at most.
	if r.UnitRoundoff*math.Log(float64(r.Classes)) <= limit(r) {
		ways = append(ways, "subtract each row's maximum before the cast")
	}
	ways = append(ways, "keep the logits in "+wider)

	fp16, bfloat16 := accuracy.FP16.String(), accuracy.BFloat16.String()
	audited := func(format string) bool {
		return slices.ContainsFunc(all, func(other accuracy.Result) bool { return other.Format == format })
	}
	switch i := slices.IndexFunc(all, func(other accuracy.Result) bool { return other.Float32Sums.Survives }); {
	case i >= 0:
		ways = append(ways, "use "+all[i].Format)
	case r.InputOverflows > 0 && r.UnitRoundoff >= accuracy.FP16.UnitRoundoff() && !audited(bfloat16):
		ways = append(ways, "try bfloat16 for its range")
	case r.InputOverflows == 0 && r.UnitRoundoff > accuracy.FP16.UnitRoundoff() && r.MaxLogit <= accuracy.FP16.Max() && !audited(fp16):
		ways = append(ways, "try fp16 for its digits")
	}
	return strings.Join(ways, ", or ")
}
