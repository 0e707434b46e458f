package job

import "fmt"

// The variants of Attention that limit the range of keys.
const (
	Windowed Variant = "windowed" // causal, and within Job.Window
	Ragged   Variant = "ragged"   // by Job.Lengths
)

// OfAttention returns a float32 Job for softmax(q·kᵀ/√width)·v. Masked pads the
// keys of each member of the batch. Causal needs as many queries as keys.
func OfAttention(v Variant, s AttentionShape) Job {
	scores := Shape{s.Batch * s.Heads * s.Queries, s.Keys, 1}
	j := Job{Function: Attention, Variant: v, Type: Float32, Shape: scores, Label: s.String(), Flops: 4 * float64(scores.Size()*s.Width)}
	j.input("q", Float32, Normal, s.Batch, s.Heads, s.Queries, s.Width)
	j.input("k", Float32, Normal, s.Batch, s.KeyHeads, s.Keys, s.Width)
	j.input("v", Float32, Normal, s.Batch, s.KeyHeads, s.Keys, s.Width)
	switch v {
	case Masked:
		j.input("mask", Bool, Padding, s.Batch, 1, 1, s.Keys)
	case Causal:
		j.Flops /= 2
	}
	return j.giving(Float32, j.In[0].Dims...)
}

// OfWindow returns causal attention in a window. Its Flops count the keys that are seen.
func OfWindow(s AttentionShape, window int) Job {
	j, seen := OfAttention(Windowed, s), 0
	for i := range s.Queries {
		seen += min(window, i+s.Keys-s.Queries+1)
	}
	j.Window, j.Label = window, fmt.Sprint(j.Label, ", window ", window)
	j.Flops *= float64(seen) / float64(s.Queries*s.Keys)
	return j
}

// OfLengths returns attention to sequences whose lengths fall evenly from longest
// toward half of it. Its Flops count the keys that are seen.
func OfLengths(s AttentionShape, longest int) Job {
	j, seen := OfAttention(Ragged, s), 0
	for i := range s.Batch {
		j.Lengths = append(j.Lengths, longest-longest*i/(2*s.Batch))
		seen += j.Lengths[i]
	}
	j.Label = fmt.Sprint(j.Label, ", lengths to ", longest)
	j.Flops *= float64(seen) / float64(s.Batch*s.Keys)
	return j
}
