package accuracy

// A Result is what an [Audit] found. Errors are in units of u. It can always be
// encoded as JSON.
type Result struct {
	// Format is the format's name and UnitRoundoff its u.
	Format       string  `json:"format"`
	UnitRoundoff float64 `json:"unit_roundoff"`

	// Vectors counts all vectors, and Classes is the length of the longest.
	Vectors int `json:"vectors"`
	Classes int `json:"classes"`
	// NonFiniteInputs counts the vectors that are empty or all −Inf, or hold a
	// NaN or +Inf. InputOverflows counts those that rounding to the format makes
	// so. Neither kind has a part in any figure below but the outcomes.
	NonFiniteInputs int `json:"non_finite_inputs"`
	InputOverflows  int `json:"input_overflows"`
	// MaskedInputs counts those of NonFiniteInputs that are empty or all −Inf. They
	// have no part in the outcomes either. PyTorch gives NaN for such a vector, and
	// this module gives zeros.
	MaskedInputs int `json:"masked_inputs"`
	// MinLogit and MaxLogit are the extremes of the finite entries, rounded.
	MinLogit float64 `json:"min_logit"`
	MaxLogit float64 `json:"max_logit"`

	// InputRoundingError is how far rounding the input moves the exact softmax.
	// Every other error but an [Outcome]'s TotalError is measured from the exact
	// result for the rounded input.
	InputRoundingError Summary `json:"input_rounding_error"`
	// LogSumExpCondition and SoftmaxCondition are the condition numbers.
	LogSumExpCondition Summary `json:"lse_condition"`
	SoftmaxCondition   Summary `json:"softmax_condition"`

	// BasicOverflows and ShiftedOverflows count the vectors on which the sum or
	// the log-sum-exp overflows.
	BasicOverflows   int `json:"basic_overflows"`
	ShiftedOverflows int `json:"shifted_overflows"`
	// BasicUnderflows and ShiftedUnderflows count harmful underflows: vectors
	// whose exponentials lose more than u times their sum.
	BasicUnderflows   int `json:"basic_underflows"`
	ShiftedUnderflows int `json:"shifted_underflows"`

	// Compared counts the vectors on which neither Basic nor Shifted fails.
	Compared int `json:"compared"`
	// IdenticalLSE counts those on which the two give the same log-sum-exp.
	IdenticalLSE int `json:"identical_lse"`
	// LSEErrorRatio is Basic's log-sum-exp error divided by Shifted's on the
	// compared vectors. Identical results count as 1, even if both are exact.
	LSEErrorRatio Summary `json:"lse_error_ratio"`

	// LogSumExp has rows for Basic and Shifted, and Softmax for all four
	// algorithms, each at the index of its [Algorithm]. In both, a row for each
	// extra [Implementation] follows.
	LogSumExp []Row `json:"lse"`
	Softmax   []Row `json:"softmax"`

	// Float32Sums is the outcome for softmax as PyTorch, ONNX Runtime and this
	// module compute it: shifted, with float32 terms and sums, and rounded to the
	// format once. A format that float32 cannot hold has float64 in its place.
	Float32Sums Outcome `json:"float32_sums"`
	// InFormat is the outcome for Shifted, with every operation in the format.
	InFormat Outcome `json:"-"`
	// Survives is InFormat.Survives: no vector holds a NaN or +Inf, the format
	// holds them all, Shifted never fails, and neither Shifted nor the rounding of
	// the input costs softmax more than half its digits, a relative error of √u.
	Survives bool `json:"survives"`
	// Verdict gives the conclusion in a few sentences. Its wording may change.
	Verdict string `json:"verdict"`

	// Samples holds the measurements of single vectors, in input order, for
	// plots: all of them up to 5,000, and beyond that a repeatable random choice.
	Samples []Sample `json:"-"`
}

// A Row is the record of one way to compute one of the two functions.
type Row struct {
	Name string `json:"name"`
	// Failures counts the vectors for which an overflow, or a sum that
	// underflows to zero, leaves no usable result.
	Failures int `json:"failures"`
	// Error covers all other vectors.
	Error Summary `json:"error"`
	// ComparedError covers the compared vectors alone, so that rows can be set
	// side by side.
	ComparedError Summary `json:"compared_error"`
	// Better and Worse count the compared vectors on which the error is smaller,
	// and larger, than Shifted's.
	Better int `json:"better_than_shifted"`
	Worse  int `json:"worse_than_shifted"`
	// SumError is |Σĝ − 1|/u. It is nil for log-sum-exp.
	SumError *Summary `json:"sum_error,omitempty"`
	// Bound is nil for an extra Implementation.
	Bound *BoundCheck `json:"bound,omitempty"`
}

// A BoundCheck sets the errors of an algorithm against its [Bound].
type BoundCheck struct {
	// Caveats counts the vectors to which the bound does not apply, by reason.
	Caveats map[Caveat]int `json:"caveats"`
	// Applies counts the others, which the fields below describe.
	Applies int `json:"applies"`
	// PublishedExceeded and RestoredExceeded count the errors that are above the
	// bound by more than its O(u²) terms explain.
	PublishedExceeded int `json:"published_exceeded"`
	RestoredExceeded  int `json:"restored_exceeded"`
	// MaxRatio is the largest error as a fraction of the restored bound.
	MaxRatio float64 `json:"max_ratio"`
}

// A Sample holds the measurements of one vector, indexed by [Algorithm].
type Sample struct {
	// Index is the vector's position in the input, from 0.
	Index     int
	LogSumExp [2]Measurement
	Softmax   [4]Measurement
}

// A Measurement is the error of one algorithm on one vector, in units of u.
type Measurement struct {
	// Error is NaN if the algorithm failed.
	Error float64
	// SumError is (Σĝ − 1)/u for softmax, or NaN if the algorithm failed.
	SumError float64
	Bound    Bound
}
