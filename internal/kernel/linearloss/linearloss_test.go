package linearloss

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

const ignored = -100

// A trial is a Problem with its operands as slices, of which w is (Width, Classes).
type trial[T array.Float] struct {
	Problem
	x, w, b []T
}

// problem lays w out as Transposed says.
func (p *trial[T]) problem() *Problem {
	problem := p.Problem
	if problem.X, problem.W, problem.B = array.Floats(p.x), array.Floats(p.w), array.Floats(p.b); p.Transposed {
		problem.W = array.Floats(transposed(p.w, p.Width))
	}
	return &problem
}

func transposed[T array.Float](matrix []T, rows int) []T {
	t := slices.Clone(matrix)
	for i, v := range matrix {
		columns := len(matrix) / rows
		t[i%columns*rows+i/columns] = v
	}
	return t
}

func newTrial[T array.Float](r *rand.Rand, rows, width, classes int) *trial[T] {
	p := &trial[T]{Problem: Problem{Rows: rows, Width: width, Classes: classes}}
	p.x, p.w, p.b = kerneltest.Normal[T](r, rows*width, 0, 1), kerneltest.Normal[T](r, width*classes, 0, 1/math.Sqrt(float64(width))), kerneltest.Normal[T](r, classes, 0, 1)
	for range rows {
		p.Loss.Classes = append(p.Loss.Classes, r.IntN(classes))
	}
	return p
}

// withOptions sets random ones, and puts NaN in the rows and classes that they leave out.
func withOptions[T array.Float](r *rand.Rand, p *trial[T]) *trial[T] {
	often := func() bool { return r.IntN(2) == 0 }
	p.Loss.Reduction = softmax.Reduction(r.IntN(3))
	p.Transposed, p.Temperature = often(), []float64{0, 0, 0.3, 7}[r.IntN(4)]
	if often() {
		p.b = nil
	}
	if often() {
		p.Loss.Smoothing = 0.25
	}
	if often() {
		for range p.Classes {
			p.Loss.ClassWeights = append(p.Loss.ClassWeights, float64(r.IntN(4))/2)
		}
	}
	if often() {
		rows := []int{1, p.Rows}[r.IntN(2)]
		mask := make([]bool, max(rows, 1)*p.Classes)
		for i := range mask {
			mask[i] = r.IntN(4) > 0
		}
		p.Mask = array.Broadcast{Array: array.Bools(mask), Shape: []int{p.Rows, p.Classes}, Strides: []int{min(max(rows-1, 0), 1) * p.Classes, 1}}
		for row, class := range p.Loss.Classes {
			mask[p.Mask.Index(row*p.Classes+class)] = true
		}
		if class := slices.Index(mask, false); rows == 1 && class >= 0 {
			p.w[class] = T(math.NaN())
		}
	}
	if often() {
		p.Loss.Ignore = []int{ignored}
		for range (p.Rows + 1) / 2 {
			row := r.IntN(p.Rows)
			p.Loss.Classes[row], p.x[row*p.Width] = ignored, T(math.NaN())
		}
	}
	return p
}

func (p *trial[T]) losses() int {
	if p.Loss.Reduction == softmax.None {
		return p.Rows
	}
	return 1
}

// results returns the loss and its gradients in x, w and b, which start as NaN.
func results[T array.Float](t testing.TB, p *trial[T], grad []T, chunkRows int, wanted ...bool) (all [4][]T) {
	for k, n := range []int{p.losses(), len(p.x), len(p.w), len(p.b)} {
		if wanted == nil || wanted[k] {
			all[k] = slices.Repeat([]T{T(math.NaN())}, n)
		}
	}
	if err := crossEntropy(Results[T]{all[0], all[1], all[2], all[3]}, grad, p.problem(), chunkRows); err != nil {
		t.Fatal(err)
	}
	if p.Transposed {
		all[2] = transposed(all[2], p.Classes)
	}
	return all
}

// An exact is a sum in double-double, and the sum of its terms' magnitudes, each
// times the condition of its row.
type exact struct {
	sum   dd.Float
	scale float64
}

func (e *exact) add(a, b, size float64) {
	e.sum, e.scale = e.sum.Add(dd.Float{Hi: a}.Mul(dd.Float{Hi: b})), e.scale+math.Abs(size*b)
}

// reference follows the definition, with the softmax from math/big.
func reference[T array.Float](p *trial[T], grad []T) (want [4][]exact) {
	want = [4][]exact{make([]exact, p.losses()), make([]exact, len(p.x)), make([]exact, len(p.w)), make([]exact, len(p.b))}
	weight := func(class int) float64 {
		if p.Loss.ClassWeights == nil {
			return 1
		}
		return p.Loss.ClassWeights[class]
	}
	divisor, temperature := 0.0, cmp.Or(p.Temperature, 1)
	for _, class := range p.Loss.Classes {
		if class != ignored {
			divisor += weight(class)
		}
	}
	if p.Loss.Reduction != softmax.Mean {
		divisor = 1
	}
	for row, target := range p.Loss.Classes {
		if target == ignored || divisor == 0 {
			continue
		}
		var classes []int
		var logits, coefficients []float64
		x, condition, mass := p.x[row*p.Width:][:p.Width], 1.0, 0.0
		for class := range p.Classes {
			if p.Mask.Present() && p.Mask.At(p.Mask.Index(row*p.Classes+class)) == 0 {
				continue
			}
			var logit exact
			for d, v := range x {
				logit.add(float64(v), float64(p.w[d*p.Classes+class]), float64(v))
			}
			if p.b != nil {
				logit.add(1, float64(p.b[class]), 1)
			}
			classes, logits, condition = append(classes, class), append(logits, logit.sum.Float64()), max(condition, 1+logit.scale/temperature)
		}
		var total dd.Float
		for _, class := range classes {
			share := p.Loss.Smoothing / float64(len(classes))
			if class == target {
				share += 1 - p.Loss.Smoothing
			}
			coefficients, total = append(coefficients, share*weight(class)/divisor), total.Plus(share*weight(class)/divisor)
		}
		mass = total.Float64()
		lane, g := oracle.NewLane(logits, temperature), float64(grad[row%len(grad)])/temperature
		for j, class := range classes {
			log, mean := lane.LogSoftmax[j].Rounded, mass*lane.Softmax[j].Rounded
			want[0][row%len(want[0])].add(-log, coefficients[j], condition-log)
			dz, size := g*(mean-coefficients[j]), g*(mean+coefficients[j])*condition
			for d, v := range x {
				want[1][row*p.Width+d].add(dz, float64(p.w[d*p.Classes+class]), size)
				want[2][d*p.Classes+class].add(dz, float64(v), size)
			}
			if p.b != nil {
				want[3][class].add(dz, 1, size)
			}
		}
	}
	return want
}

// contract is the error that docs/numerics.md allows, in roundings of an element's scale.
const contract = 8

func TestAgainstTheDefinition(t *testing.T) {
	kerneltest.BothTypes(t, testAgainstTheDefinition[float32], testAgainstTheDefinition[float64])
}

func testAgainstTheDefinition[T array.Float](t *testing.T) {
	r, worst := kerneltest.Seeded(1), 0.0
	rounding := map[array.Kind]float64{array.Float32: 0x1p-24, array.Float64: 0x1p-53}[array.KindOf[T]()]
	shapes, repeats := [][3]int{{0, 2, 3}, {1, 1, 1}, {3, 1, 2}, {9, 5, 17}, {70, 19, 5}, {7, 300, 9}, {5, 33, 131}, {3, 3, 4200}, {2, 2, 70000}}, 8
	if testing.Short() {
		shapes, repeats = shapes[:len(shapes)-1], 3
	}
	for _, s := range shapes {
		for range min(repeats, 1+100000/s[2]) {
			p := newTrial[T](r, s[0], s[1], s[2])
			// The oracle is slow on distinct logits.
			const distinct = 137
			for i := range p.w {
				class := i % p.Classes
				p.w[i], p.b[class] = p.w[i-class+class%distinct], p.b[class%distinct]
			}
			withOptions(r, p)
			grad := kerneltest.Normal[T](r, max(p.losses(), 1), 0, 1)
			if len(grad) > 1 {
				grad[0] = 0
			}
			want := reference(p, grad)
			for active := range isa.Each {
				// Any of the results may be asked for, in chunks of any size.
				wanted := []bool{r.IntN(2) == 0, r.IntN(4) > 0, r.IntN(4) > 0, r.IntN(4) > 0}
				for _, all := range [][4][]T{results(t, p, grad, maxChunkRows), results(t, p, grad, 1+r.IntN(4), wanted...)} {
					for k, got := range all {
						for i, v := range got {
							miss := math.Abs(float64(v) - want[k][i].sum.Float64())
							if miss != 0 {
								miss /= rounding * want[k][i].scale
							}
							if worst = max(worst, miss); !(miss <= contract) {
								t.Fatalf("%v, %v, smoothing %v, mask %v: element %d of result %d is %v, want %v: off by %.3g roundings",
									active, s, p.Loss.Smoothing, p.Mask.Strides, i, k, v, want[k][i].sum.Float64(), miss)
							}
						}
					}
				}
			}
		}
	}
	t.Logf("worst error: %.2f roundings", worst)
}

func TestLossDoesNotDependOnTheChunks(t *testing.T) {
	p := newTrial[float32](kerneltest.Seeded(3), 23, 7, 40)
	want := results(t, p, nil, p.Rows)
	for rows := 1; rows < p.Rows; rows++ {
		if got := results(t, p, nil, rows); got[0][0] != want[0][0] || !slices.Equal(got[1], want[1]) {
			t.Errorf("in chunks of %d the loss is %v, not %v, or its gradient in x differs", rows, got[0], want[0])
		}
	}
}

func TestSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	p := newTrial[float32](kerneltest.Seeded(5), 60, 30, 2500)
	for active := range isa.Each {
		runtime.GOMAXPROCS(1)
		want := results(t, p, nil, 30)
		runtime.GOMAXPROCS(5)
		for k, got := range results(t, p, nil, 30) {
			if !slices.Equal(got, want[k]) {
				t.Errorf("%v: result %d depends on the threads", active, k)
			}
		}
	}
}

func TestMemoryIsBounded(t *testing.T) {
	for _, s := range [][3]int{{1 << 20, 256, 32000}, {1 << 20, 4096, 150000}, {1 << 20, 16384, 1000}, {1 << 20, 8, 10}, {1 << 20, 64, 5000000}} {
		c := call[float32]{Problem: Problem{Rows: s[0], Width: s[1], Classes: s[2]}}
		k := &c.chunk
		k.allocate(&c, c.Rows, maxChunkRows)
		if bytes := 4 * (len(k.x.Data) + len(k.scaledX.Data) + len(k.logits.Data) + len(k.dx.Data)); bytes > maxChunkBytes {
			t.Errorf("%v takes %d bytes", s, bytes)
		}
		c.arena.Free()
	}
}

func TestHalfPrecisionIsAsIfWidened(t *testing.T) {
	r := kerneltest.Seeded(11)
	for i := range 40 {
		p := withOptions(r, newTrial[float32](r, 1+r.IntN(20), 1+r.IntN(300), 1+r.IntN(300)))
		wide, kind := p.problem(), []array.Kind{array.Float16, array.BFloat16}[i%2]
		half := *wide
		for _, a := range []*array.Array{&half.X, &half.W, &half.B} {
			floats := array.Elements[float32](*a)
			*a = kerneltest.As(kind, floats)
			for j := range floats {
				floats[j] = float32(a.At(j))
			}
		}
		for active := range isa.Each {
			var all [2][]float32
			for k, problem := range []*Problem{wide, &half} {
				dst := Results[float32]{make([]float32, p.losses()), slices.Clone(p.x), slices.Clone(p.w), slices.Clone(p.b)}
				if err := CrossEntropy(dst, nil, problem); err != nil {
					t.Fatal(err)
				}
				all[k] = slices.Concat(dst.Loss, dst.X, dst.W, dst.B)
			}
			if !slices.Equal(all[0], all[1]) {
				t.Fatalf("%v, kind %v, %d×%d×%d: the results differ", active, kind, p.Rows, p.Width, p.Classes)
			}
		}
	}
}

// A weight of −Inf gives its class a probability of zero, and zero times that weight is NaN.
func TestOnlyMaskedClassesAreLeftOut(t *testing.T) {
	p := newTrial[float32](kerneltest.Seeded(13), 1, 1, 3)
	p.x[0], p.w[2], p.Loss.Classes[0] = 1, float32(math.Inf(-1)), 0
	for masked, mask := range [][]bool{nil, {true, false, true}, {true, true, false}} {
		if mask != nil {
			p.Mask = array.Broadcast{Array: array.Bools(mask), Shape: []int{1, 3}, Strides: []int{0, 1}}
		}
		if dx := results(t, p, nil, 1)[1][0]; math.IsNaN(float64(dx)) != (masked != 2) {
			t.Errorf("under the mask %v the gradient in x is %v", mask, dx)
		}
	}
}

func TestTargetOutOfRange(t *testing.T) {
	p := newTrial[float64](kerneltest.Seeded(7), 3, 2, 4)
	p.Loss.Classes[2] = 4
	dst := Results[float64]{Loss: []float64{7}}
	if err := CrossEntropy(dst, nil, p.problem()); err == nil || !strings.Contains(err.Error(), "target 4 at position 2") || dst.Loss[0] != 7 {
		t.Errorf("got error %v and loss %v", err, dst.Loss)
	}
}

func BenchmarkLinear(b *testing.B) {
	for _, s := range [][3]int{{512, 256, 1000}, {512, 256, 32000}, {256, 1024, 32000}, {512, 256, 150000}} {
		b.Run(fmt.Sprintf("%dx%dx%d", s[0], s[1], s[2]), func(b *testing.B) {
			p := newTrial[float32](kerneltest.Seeded(1), s[0], s[1], s[2])
			all, problem := results(b, p, nil, maxChunkRows), p.problem()
			for b.Loop() {
				_ = CrossEntropy(Results[float32]{all[0], all[1], all[2], all[3]}, nil, problem)
			}
			b.ReportMetric(6*float64(s[0]*s[1])*float64(s[2])*float64(b.N)/float64(b.Elapsed()), "GFLOPS")
		})
	}
}
