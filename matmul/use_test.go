package matmul_test

import (
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/matmul"
)

// A counter is BLAS, and counts the products that reach it.
type counter struct {
	matmul.BLAS
	calls *int
}

func (c counter) Dgemm(tA, tB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, dst []float64, ldc int) {
	*c.calls++
	c.BLAS.Dgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, dst, ldc)
}

func (c counter) Dgemv(tA blas.Transpose, m, n int, alpha float64, a []float64, lda int, x []float64, incX int, beta float64, y []float64, incY int) {
	*c.calls++
	c.BLAS.Dgemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY)
}

// atStart has the settings before any test or example has changed them.
var atStart = []any{gorgonia.WhichBLAS(), tensor.WhichBLAS(), blas32.Implementation(), blas64.Implementation()}

func TestImportingChangesNoBLAS(t *testing.T) {
	for i, impl := range atStart {
		if impl != (gonum.Implementation{}) {
			t.Errorf("library %d uses %T", i, impl)
		}
	}
}

// The operands are all ones, so the result's first element is the length of a sum.
func TestGorgoniaRoutesItsProducts(t *testing.T) {
	defer gorgonia.Use(gorgonia.WhichBLAS())
	type node = *gorgonia.Node
	batched := func(a, b node) (node, error) { return gorgonia.BatchedMatMul(a, b) }
	convolve := func(image, filter node) (node, error) {
		return gorgonia.Conv2d(image, filter, tensor.Shape{3, 3}, []int{0, 0}, []int{1, 1}, []int{1, 1})
	}
	for name, c := range map[string]struct {
		multiply func(a, b node) (node, error)
		a, b     tensor.Shape
		want     float64
		calls    int // with both gradients, apart from any outer product, which is gonum's Dger
	}{
		"Mul":           {gorgonia.Mul, tensor.Shape{20, 30}, tensor.Shape{30, 40}, 30, 3},
		"matrix·vector": {gorgonia.Mul, tensor.Shape{40, 50}, tensor.Shape{50}, 50, 2},
		"vector·matrix": {gorgonia.Mul, tensor.Shape{40}, tensor.Shape{40, 50}, 40, 2},
		"BatchedMatMul": {batched, tensor.Shape{2, 20, 30}, tensor.Shape{2, 30, 40}, 30, 6},
		"Conv2d":        {convolve, tensor.Shape{2, 3, 10, 10}, tensor.Shape{8, 3, 3, 3}, 27, 3},
	} {
		calls, g := 0, gorgonia.NewGraph()
		gorgonia.Use(counter{calls: &calls})
		ones := func(name string, shape tensor.Shape) node {
			return gorgonia.NewTensor(g, tensor.Float64, len(shape), gorgonia.WithName(name), gorgonia.WithShape(shape...), gorgonia.WithInit(gorgonia.Ones()))
		}
		a, b := ones("a", c.a), ones("b", c.b)
		y := gorgonia.Must(c.multiply(a, b))
		var value gorgonia.Value
		gorgonia.Read(y, &value)
		if _, err := gorgonia.Grad(gorgonia.Must(gorgonia.Sum(y)), a, b); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if err := gorgonia.NewTapeMachine(g).RunAll(); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := value.Data().([]float64)[0]; got != c.want || calls < c.calls {
			t.Errorf("%s: got %v after %d calls, want %v after at least %d", name, got, calls, c.want, c.calls)
		}
	}
}

func TestGonumHasItsOwnSetting(t *testing.T) {
	defer gorgonia.Use(gorgonia.WhichBLAS())
	defer blas64.Use(blas64.Implementation())
	calls, a := 0, mat.NewDense(9, 9, nil)
	for want, use := range []func(counter){func(c counter) { gorgonia.Use(c) }, func(c counter) { blas64.Use(c) }} {
		use(counter{calls: &calls})
		if new(mat.Dense).Mul(a, a); calls != want {
			t.Errorf("after setting %d there were %d calls", want, calls)
		}
	}
}
