package attention

import (
	"fmt"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

func BenchmarkAttention(b *testing.B) {
	for _, size := range [][3]int{{8, 64, 64}, {8, 197, 32}, {8, 1024, 64}, {2, 4096, 128}, {1, 8192, 64}} {
		s := Shape{Batch: 1, Heads: size[0], KeyHeads: size[0], Queries: size[1], Keys: size[1], Width: size[2], ValueWidth: size[2]}
		for _, variant := range []string{"full", "causal", "window", "dominant"} {
			b.Run(fmt.Sprintf("%dx%dx%d/%s", size[0], size[1], size[2], variant), func(b *testing.B) {
				c := newTrial[float32](kerneltest.Seeded(1), s)
				switch variant {
				case "causal":
					c.Causal = true
				case "window":
					c.Causal, c.Window = true, 128
				case "dominant": // each query's own key
					c = c.with(c.q, c.q, c.v)
					c.Scale = 24 / float64(s.Width)
				}
				got, stats := c.run(), make([]float32, 2*s.allQueries())
				Forward(got[0], stats, &c.Problem)
				b.Run("forward", func(b *testing.B) {
					for b.Loop() {
						Forward(got[0], stats, &c.Problem)
					}
				})
				b.Run("backward", func(b *testing.B) {
					for b.Loop() {
						Backward(Gradients[float32]{Q: got[1], K: got[2], V: got[3]}, c.grad, got[0], stats, &c.Problem)
					}
				})
			})
		}
	}
}

func BenchmarkDecoding(b *testing.B) {
	for _, size := range [][4]int{{8, 8, 512, 64}, {32, 8, 4096, 128}, {32, 32, 4096, 128}, {8, 8, 32768, 64}} {
		for _, packed := range []bool{false, true} {
			for kind, name := range []string{array.Float32: "float32", array.Float16: "fp16", array.BFloat16: "bfloat16"} {
				if name == "" {
					continue
				}
				b.Run(fmt.Sprintf("%dx%dx%dx%d/packed=%v/%s", size[0], size[1], size[2], size[3], packed, name), func(b *testing.B) {
					c := newTrial[float32](kerneltest.Seeded(1), Shape{
						Batch: 1, Heads: size[0], KeyHeads: size[1], Queries: 1, Keys: size[2], Width: size[3], ValueWidth: size[3], Packed: packed,
					})
					c.K, c.V = kerneltest.As(array.Kind(kind), c.k), kerneltest.As(array.Kind(kind), c.v)
					for b.Loop() {
						Forward(c.grad, nil, &c.Problem)
					}
				})
			}
		}
	}
}
