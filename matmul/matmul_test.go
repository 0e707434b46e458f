package matmul_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/blas/testblas"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/matmul"
)

// Gonum's cases are all tiny, so they would be left to gonum itself.
func TestGonumsCases(t *testing.T) {
	for _, own := range []bool{false, true} {
		restore := matmul.NeverLeaveToGonum(own)
		for range isa.Each {
			testblas.TestDgemm(t, matmul.BLAS{})
			testblas.DgemvTest(t, matmul.BLAS{})
		}
		restore()
	}
}

// A gemmCall is the arguments of Sgemm or Dgemm.
type gemmCall[T array.Float] struct {
	tA, tB        blas.Transpose
	m, n, k       int
	alpha, beta   T
	a, b, c       []T
	lda, ldb, ldc int
}

func (g gemmCall[T]) String() string {
	return fmt.Sprintf("%c%c %d×%d×%d, alpha %v, beta %v, strides %d %d %d", g.tA, g.tB, g.m, g.n, g.k, g.alpha, g.beta, g.lda, g.ldb, g.ldc)
}

type products interface {
	blas.Float32
	blas.Float64
}

func (g gemmCall[T]) run(impl products) {
	switch g := any(g).(type) {
	case gemmCall[float32]:
		impl.Sgemm(g.tA, g.tB, g.m, g.n, g.k, g.alpha, g.a, g.lda, g.b, g.ldb, g.beta, g.c, g.ldc)
	case gemmCall[float64]:
		impl.Dgemm(g.tA, g.tB, g.m, g.n, g.k, g.alpha, g.a, g.lda, g.b, g.ldb, g.beta, g.c, g.ldc)
	}
}

// integers returns small ones, whose sums and products are exact in any order.
func integers[T array.Float](r *rand.Rand, n int) []T {
	s := make([]T, n)
	for i := range s {
		s[i] = T(r.IntN(9) - 4)
	}
	return s
}

func pick[E any](r *rand.Rand, options ...E) E { return options[r.IntN(len(options))] }

// newGemm has padding between the rows of each matrix, and none after the last.
func newGemm[T array.Float](tA, tB blas.Transpose, m, n, k, padding int, fill func(int) []T) gemmCall[T] {
	matrix := func(t blas.Transpose, rows, columns int) ([]T, int) {
		if t != blas.NoTrans {
			rows, columns = columns, rows
		}
		stride := max(columns+padding, 1)
		return fill(max((rows-1)*stride+columns, 0)), stride
	}
	g := gemmCall[T]{tA: tA, tB: tB, m: m, n: n, k: k, alpha: 1}
	g.a, g.lda = matrix(tA, m, k)
	g.b, g.ldb = matrix(tB, k, n)
	g.c, g.ldc = matrix(blas.NoTrans, m, n)
	return g
}

// definition returns all of C after the call.
func (g gemmCall[T]) definition() []T {
	at := func(t blas.Transpose, data []T, stride, i, j int) T {
		if t != blas.NoTrans {
			i, j = j, i
		}
		return data[i*stride+j]
	}
	want := slices.Clone(g.c)
	for i := range g.m {
		for j := range g.n {
			var sum T
			for k := 0; k < g.k && g.alpha != 0; k++ {
				sum += g.alpha * at(g.tA, g.a, g.lda, i, k) * at(g.tB, g.b, g.ldb, k, j)
			}
			if g.beta != 0 {
				sum += g.beta * g.c[i*g.ldc+j]
			}
			want[i*g.ldc+j] = sum
		}
	}
	return want
}

func same[T array.Float](a, b []T) bool {
	return slices.EqualFunc(a, b, func(x, y T) bool { return cmp.Compare(x, y) == 0 })
}

var (
	transposes = []blas.Transpose{blas.NoTrans, blas.NoTrans, blas.Trans, blas.ConjTrans}
	lengths    = []int{0, 1, 1, 2, 3, 4, 7, 8, 12, 13, 17, 40, 67, 150, 257, 530, 1024, 2100, 4200}
)

func trials(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

func TestGemm(t *testing.T) { kerneltest.BothTypes(t, testGemm[float32], testGemm[float64]) }

// Whatever must not be read is NaN.
func testGemm[T array.Float](t *testing.T) {
	r := kerneltest.Seeded(1)
	for done := 0; done < trials(600); {
		m, n, k := pick(r, lengths...), pick(r, lengths...), pick(r, lengths...)
		if max(m, 1)*max(n, 1)*max(k, 1) > 1<<20 {
			continue
		}
		done++
		g := newGemm(pick(r, transposes...), pick(r, transposes...), m, n, k, pick(r, 0, 0, 3), func(n int) []T { return integers[T](r, n) })
		if g.alpha, g.beta = pick[T](r, 1, 1, 1, -2, 0.5, 0), pick[T](r, 0, 0, 1, -3); g.alpha == 0 {
			array.Fill(g.a, T(math.NaN()))
			array.Fill(g.b, T(math.NaN()))
		}
		if g.beta == 0 {
			array.Fill(g.c, T(math.NaN()))
		}
		want, before := g.definition(), g.c
		for active := range isa.Each {
			g.c = slices.Clone(before)
			if g.run(matmul.BLAS{}); !same(g.c, want) {
				t.Fatalf("%v, %v: wrong product", active, g)
			}
		}
	}
}

// A gemvCall is the arguments of Sgemv or Dgemv.
type gemvCall[T array.Float] struct {
	tA              blas.Transpose
	m, n            int
	alpha, beta     T
	a, x, y         []T
	lda, incX, incY int
}

func (g gemvCall[T]) run(impl products) {
	switch g := any(g).(type) {
	case gemvCall[float32]:
		impl.Sgemv(g.tA, g.m, g.n, g.alpha, g.a, g.lda, g.x, g.incX, g.beta, g.y, g.incY)
	case gemvCall[float64]:
		impl.Dgemv(g.tA, g.m, g.n, g.alpha, g.a, g.lda, g.x, g.incX, g.beta, g.y, g.incY)
	}
}

func TestGemv(t *testing.T) { kerneltest.BothTypes(t, testGemv[float32], testGemv[float64]) }

// The vectors are longer than they need be, and the excess must stay as it is.
func testGemv[T array.Float](t *testing.T) {
	r := kerneltest.Seeded(3)
	for done := 0; done < trials(600); {
		lenY, lenX := pick(r, lengths[1:]...), pick(r, lengths[1:]...)
		if lenX*lenY > 1<<18 {
			continue
		}
		done++
		column := newGemm(pick(r, transposes...), blas.NoTrans, lenY, 1, lenX, pick(r, 0, 3), func(n int) []T { return integers[T](r, n) })
		if column.alpha, column.beta = pick[T](r, 1, 1, -2, 0), pick[T](r, 0, 0, 1, -3); column.beta == 0 {
			array.Fill(column.c, T(math.NaN()))
		}
		spread := func(elements []T, stride, n, inc int) []T {
			s := slices.Repeat([]T{7}, n*max(inc, -inc)+2)
			for i := range n {
				s[max(i*inc, (i-n+1)*inc)] = elements[i*stride]
			}
			return s
		}
		g := gemvCall[T]{tA: column.tA, m: lenY, n: lenX, alpha: column.alpha, beta: column.beta, a: column.a, lda: column.lda}
		if g.incX, g.incY = pick(r, 1, 1, 2, -1, -3), pick(r, 1, 1, 2, -1, -3); g.tA != blas.NoTrans {
			g.m, g.n = g.n, g.m
		}
		g.x = spread(column.b, column.ldb, lenX, g.incX)
		want := spread(column.definition(), column.ldc, lenY, g.incY)
		for active := range isa.Each {
			g.y = spread(column.c, column.ldc, lenY, g.incY)
			if g.run(matmul.BLAS{}); !same(g.y, want) {
				t.Fatalf("%v, as %v with increments %d and %d: wrong product", active, column, g.incX, g.incY)
			}
		}
	}
}

func TestPanicsAsGonumDoes(t *testing.T) {
	panicOf := func(run func(products), impl products) (message any) {
		defer func() { message = recover() }()
		run(impl)
		return nil
	}
	ones := func(n int) []float32 { return slices.Repeat([]float32{1}, n) }
	check := func(i int, run func(products), result []float32) {
		got, want := panicOf(run, matmul.BLAS{}), panicOf(run, gonum.Implementation{})
		if got != want || want == nil || slices.Max(result) != 1 {
			t.Errorf("case %d: got panic %v, want %v, before any write", i, got, want)
		}
	}
	type mm = gemmCall[float32]
	for i, spoil := range []func(*mm){
		func(g *mm) { g.tA = 'x' }, func(g *mm) { g.tB = 0 }, func(g *mm) { g.m = -1 }, func(g *mm) { g.n = -1 }, func(g *mm) { g.k = -1 },
		func(g *mm) { g.lda-- }, func(g *mm) { g.ldb-- }, func(g *mm) { g.ldc-- },
		func(g *mm) { g.a = g.a[1:] }, func(g *mm) { g.b = g.b[1:] }, func(g *mm) { g.c = g.c[1:] }, func(g *mm) { g.m, g.lda = 0, 0 },
	} {
		for _, trans := range []blas.Transpose{blas.NoTrans, blas.Trans} {
			g := newGemm(trans, trans, 20, 30, 40, 0, ones)
			spoil(&g)
			check(i, g.run, g.c)
		}
	}
	type mv = gemvCall[float32]
	for i, spoil := range []func(*mv){
		func(g *mv) { g.tA = 'x' }, func(g *mv) { g.m = -1 }, func(g *mv) { g.n = -1 }, func(g *mv) { g.lda-- }, func(g *mv) { g.incX = 0 },
		func(g *mv) { g.incY = 0 }, func(g *mv) { g.a = g.a[1:] }, func(g *mv) { g.incX = -2 }, func(g *mv) { g.y = g.y[1:] }, func(g *mv) { g.tA = blas.Trans },
	} {
		g := mv{tA: blas.NoTrans, m: 40, n: 50, alpha: 1, a: ones(2000), x: ones(50), y: ones(40), lda: 50, incX: 1, incY: 1}
		spoil(&g)
		check(i, g.run, g.y)
	}
}

func TestZeroTimesNaN(t *testing.T) {
	defer matmul.NeverLeaveToGonum(true)()
	g := newGemm(blas.NoTrans, blas.NoTrans, 20, 20, 20, 0, func(n int) []float32 { return make([]float32, n) })
	g.b[0] = float32(math.NaN())
	if g.run(matmul.BLAS{}); !same(g.c, g.definition()) || g.c[0] == 0 {
		t.Errorf("the first row is %v", g.c[:g.n])
	}
}

// largeCalls take every way through a product, with enough work for several threads.
func largeCalls() (calls []gemmCall[float32]) {
	r := kerneltest.Seeded(5)
	for _, size := range [][3]int{{260, 520, 70}, {20, 30, 9000}, {1, 1100, 2100}, {5, 70, 9000}, {9000, 2, 70}, {400, 1100, 3}} {
		for i := range 4 {
			if testing.Short() && i != size[0]%3 {
				continue
			}
			g := newGemm(transposes[1+i/2], transposes[1+i%2], size[0], size[1], size[2], 0, func(n int) []float32 { return kerneltest.Normal[float32](r, n, 0, 1) })
			g.alpha, g.beta = 0.3, 0.7
			calls = append(calls, g)
		}
	}
	return calls
}

// result leaves g as it is.
func (g gemmCall[T]) result() []T {
	g.c = slices.Clone(g.c)
	g.run(matmul.BLAS{})
	return g.c
}

func TestSameBitsOnAnyThreadsAndConcurrently(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	defer matmul.NeverLeaveToGonum(true)()
	for _, g := range largeCalls() {
		runtime.GOMAXPROCS(1)
		want := g.result()
		for _, threads := range []int{2, 7} {
			runtime.GOMAXPROCS(threads)
			var callers sync.WaitGroup
			for range 2 {
				callers.Add(1)
				go func() {
					defer callers.Done()
					if !slices.Equal(g.result(), want) {
						t.Errorf("%v: the bits differ on %d threads", g, threads)
					}
				}()
			}
			callers.Wait()
		}
	}
}

func TestAllocatesNothing(t *testing.T) {
	defer matmul.NeverLeaveToGonum(true)()
	var impl matmul.BLAS
	for _, g := range largeCalls() {
		if n := kerneltest.Allocations(t, func() {
			impl.Sgemm(g.tA, g.tB, g.m, g.n, g.k, g.alpha, g.a, g.lda, g.b, g.ldb, g.beta, g.c, g.ldc)
			impl.Sgemv(g.tB, 20, 20, 1, g.a, 20, g.b, -2, 0, g.c, 3)
		}); n > 0 {
			t.Errorf("%v: %v allocations", g, n)
		}
	}
}
