package matmul_test

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/matmul"
)

// besideGonum times a call in both implementations.
func besideGonum(b *testing.B, name string, multiplyAdds int, call func() (run func(products))) {
	for _, side := range []struct {
		name string
		impl products
	}{{"matmul", matmul.BLAS{}}, {"gonum", gonum.Implementation{}}} {
		b.Run(name+"/"+side.name, func(b *testing.B) {
			run := call()
			for b.Loop() {
				run(side.impl)
			}
			b.ReportMetric(2*float64(multiplyAdds)*float64(b.N)/float64(b.Elapsed()), "GFLOPS")
		})
	}
}

func normal[T array.Float](n int) []T { return kerneltest.Normal[T](kerneltest.Seeded(1), n, 0, 1) }

func BenchmarkSgemm(b *testing.B) { benchmarkGemm[float32](b) }
func BenchmarkDgemm(b *testing.B) { benchmarkGemm[float64](b) }

func benchmarkGemm[T array.Float](b *testing.B) {
	all := []string{"NN", "NT", "TN", "TT"}
	for _, c := range []struct {
		kind       string
		transposes []string
		sizes      [][3]int // m, n and k
	}{
		{"large", all, [][3]int{{1000, 1000, 1000}, {1024, 1024, 1024}, {2048, 2048, 2048}, {512, 8000, 256}, {200, 800, 4096}}},
		{"small", all, [][3]int{{2, 2, 2}, {4, 4, 4}, {8, 8, 8}, {1, 32, 16}, {2, 128, 2}, {16, 16, 16}, {33, 33, 33}, {100, 100, 100}}},
		{"skinny", all, [][3]int{{1, 2048, 2048}, {4, 2048, 2048}, {16, 2048, 2048}, {2048, 1, 2048}, {2048, 6, 2048}, {2048, 2048, 1}, {2048, 2048, 12}, {3, 3, 100000}}},

		// Conv2d multiplies patches by filters, and then makes the gradient in each.
		{"convolution", []string{"NT"}, [][3]int{{100352, 8, 9}, {25088, 16, 72}, {6272, 32, 144}}},
		{"convolution", []string{"NN"}, [][3]int{{100352, 9, 8}, {25088, 72, 16}, {6272, 144, 32}}},
		{"convolution", []string{"TN"}, [][3]int{{8, 9, 100352}, {16, 72, 25088}, {32, 144, 6272}}},

		// An embedding, and the gradient in its table.
		{"one-hot", []string{"NN"}, [][3]int{{1024, 200, 100}, {1024, 200, 5000}}},
		{"one-hot", []string{"TN"}, [][3]int{{100, 200, 1024}, {5000, 200, 1024}}},
	} {
		for _, size := range c.sizes {
			for _, t := range c.transposes {
				m, n, k := size[0], size[1], size[2]
				besideGonum(b, fmt.Sprintf("%s/%dx%dx%d/%s", c.kind, m, n, k, t), m*n*k, func() func(products) {
					g := newGemm(blas.Transpose(t[0]), blas.Transpose(t[1]), m, n, k, 0, normal[T])
					if c.kind == "one-hot" {
						clear(g.a)
						for row := range len(g.a) / g.lda {
							g.a[row*g.lda+row*31%g.lda] = 1
						}
					}
					return g.run
				})
			}
		}
	}
}

func BenchmarkSgemv(b *testing.B) { benchmarkGemv[float32](b) }
func BenchmarkDgemv(b *testing.B) { benchmarkGemv[float64](b) }

func benchmarkGemv[T array.Float](b *testing.B) {
	for _, size := range [][2]int{{8, 8}, {32, 32}, {64, 64}, {256, 256}, {1024, 1024}, {4096, 4096}, {50000, 256}, {256, 50000}, {100000, 8}, {8, 100000}} {
		for _, t := range []blas.Transpose{blas.NoTrans, blas.Trans} {
			m, n := size[0], size[1]
			besideGonum(b, fmt.Sprintf("%dx%d/%c", m, n, t), m*n, func() func(products) {
				return gemvCall[T]{tA: t, m: m, n: n, alpha: 1, a: normal[T](m * n), x: normal[T](max(m, n)), y: make([]T, max(m, n)), lda: n, incX: 1, incY: 1}.run
			})
		}
	}
}
