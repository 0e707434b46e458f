package gemm

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// onEveryISA runs a test in both types, with a Worker.
func onEveryISA(t *testing.T, single func(*testing.T, *Worker[float32]), double func(*testing.T, *Worker[float64])) {
	for active := range isa.Each {
		t.Run(active.String()+"/float32", func(t *testing.T) { single(t, GetWorker[float32]()) })
		t.Run(active.String()+"/float64", func(t *testing.T) { double(t, GetWorker[float64]()) })
	}
}

func trials(n int) int {
	if testing.Short() {
		return n / 4
	}
	return n
}

// kindsFor returns those that a B can have.
func kindsFor[T array.Float]() []array.Kind {
	if array.KindOf[T]() == array.Float32 {
		return []array.Kind{array.Float32, array.Float16, array.BFloat16}
	}
	return []array.Kind{array.Float64}
}

// integers returns small ones, whose sums and products are exact in any order.
func integers[T array.Float](r *rand.Rand, n int) []T {
	s := make([]T, n)
	for i := range s {
		s[i] = T(r.IntN(17) - 8)
	}
	return s
}

// padded returns a matrix with gaps between its rows, and nothing after the last.
func padded[T array.Float](r *rand.Rand, rows, columns int) Matrix[T] {
	stride := columns + r.IntN(3)
	return Matrix[T]{integers[T](r, max((rows-1)*stride+columns, 0)), stride}
}

// randomProduct has a B of any kind, which is transposed at random if the method allows.
func randomProduct[T array.Float](r *rand.Rand, method Method, m, n, k int) *Product[T] {
	p := &Product[T]{M: m, N: n, K: k, Alpha: []T{1, 1, -2}[r.IntN(3)], Method: method, PrefetchC: r.IntN(2) == 0, MaxRun: 5 * r.IntN(2)}
	if p.A, p.C = padded[T](r, m, k).AsA(), padded[T](r, m, n); r.IntN(2) == 0 {
		p.A = padded[T](r, k, m).AsA().T()
	}
	b := padded[T](r, k, n)
	if p.B.Transposed = method != InPlace && r.IntN(2) == 0; p.B.Transposed {
		b = padded[T](r, n, k)
	}
	kinds := kindsFor[T]()
	if p.B.Array, p.B.Stride = kerneltest.As(kinds[r.IntN(len(kinds))], b.Data), b.Stride; r.IntN(2) == 0 {
		p.Next = p.B.Array
	}
	switch r.IntN(5) {
	case 0:
		p.Beta = 1
	case 1:
		p.Beta = T(2 + r.IntN(3))
	case 2:
		p.Beta, p.Addend.Data = 3, integers[T](r, n)
	case 3:
		if method == InPlace {
			p.ColumnBetas = integers[T](r, n)
		}
	default:
		array.Fill(p.C.Data, T(math.NaN()))
	}
	return p
}

// expected returns all of C after p, by the definition, without the terms that are masked.
func expected[T array.Float](p *Product[T], masked func(i, k, j int) bool) []T {
	want := slices.Clone(p.C.Data)
	for i := range p.M {
		for j := range p.N {
			var sum T
			switch old := p.C.Data[i*p.C.Stride+j]; {
			case p.ColumnBetas != nil:
				sum = p.ColumnBetas[j] * old
			case p.Addend.Data != nil:
				sum = p.Beta * p.Addend.Data[j]
			case p.Beta != 0:
				sum = p.Beta * old
			}
			for k := range p.K {
				at := k*p.B.Stride + j
				if p.B.Transposed {
					at = j*p.B.Stride + k
				}
				if masked == nil || !masked(i, k, j) {
					sum += p.Alpha * p.A.elements()[i*p.A.RowStride+k*p.A.ColumnStride] * T(p.B.At(at))
				}
			}
			want[i*p.C.Stride+j] = sum
		}
	}
	return want
}

func same[T array.Float](a, b []T) bool {
	return slices.EqualFunc(a, b, func(x, y T) bool { return cmp.Compare(x, y) == 0 })
}

func (p *Product[T]) String() string {
	return fmt.Sprintf("method %d, %d×%d×%d, alpha %v, beta %v, B of kind %d, transposed %v", p.Method, p.M, p.N, p.K, p.Alpha, p.Beta, p.B.Kind(), p.B.Transposed)
}

func checkProduct[T array.Float](t *testing.T, w *Worker[T], p *Product[T]) {
	t.Helper()
	want := expected(p, nil)
	if w.Multiply(p); !same(p.C.Data, want) {
		t.Fatalf("%v: wrong product", p)
	}
}

func TestEveryTile(t *testing.T) { onEveryISA(t, testEveryTile, testEveryTile) }

func testEveryTile[T array.Float](t *testing.T, w *Worker[T]) {
	r := kerneltest.Seeded(1)
	for _, m := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 21} {
		for vectors := range 18 {
			for _, k := range []int{0, 1, 4, 7, w.width, 3 * w.width, 4*w.width + 1} {
				if testing.Short() && r.IntN(4) > 0 {
					continue
				}
				for _, method := range []Method{InPlace, Streamed} {
					checkProduct(t, w, randomProduct[T](r, method, m, vectors*w.width+r.IntN(2)*r.IntN(w.width), k))
				}
			}
		}
	}
}

func TestPacked(t *testing.T) { onEveryISA(t, testPacked, testPacked) }

func testPacked[T array.Float](t *testing.T, w *Worker[T]) {
	r := kerneltest.Seeded(3)
	for _, size := range [][3]int{{1, 1, 1}, {3, 5, 0}, {2*blockM + 5, 19, 9}, {7, 301, 5}, {5, 67, 2*maxBlockK + 3}, {2, 259, maxBlockK + 1}, {261, 50, 70}} {
		for range trials(8) {
			checkProduct(t, w, randomProduct[T](r, Packed, size[0], size[1], size[2]))
		}
	}
	p, stride := randomProduct[T](r, Packed, blockM+3, 2*minNForAliasingA+9, 11), aliasingStrideBytes/sizeOf[T]()
	if p.A = (Matrix[T]{integers[T](r, p.M*stride), stride}).AsA(); !packsA(p) {
		t.Fatal("an A whose rows alias is not packed")
	}
	checkProduct(t, w, p)
}

func TestMasked(t *testing.T) { onEveryISA(t, testMasked, testMasked) }

// Half of the zeros in the masked factor are masked. The others meet infinities and NaNs as usual.
func testMasked[T array.Float](t *testing.T, w *Worker[T]) {
	r := kerneltest.Seeded(5)
	for n := range 120 {
		maskedA := n%4 > 0
		p := randomProduct[T](r, []Method{InPlace, InPlace, Packed, Streamed}[n%4], 1+r.IntN(20), 1+r.IntN(40), 1+r.IntN(9))
		weights, values := p.A.elements(), p.B.Array
		masked := func(i, k, _ int) bool { return p.A.at(i, k) == 0 && (i+k)%2 == 0 }
		if !maskedA {
			b := padded[T](r, p.K, p.N)
			p.A, p.B = padded[T](r, p.K, p.M).AsA().T(), b.AsB()
			weights, values = b.Data, p.A.Data
			masked = func(_, k, j int) bool { return b.Data[k*b.Stride+j] == 0 && (j+k)%2 == 0 }
		}
		for range len(weights) {
			weights[r.IntN(len(weights))] = 0
		}
		for _, v := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[r.IntN(4):] {
			values.Set(r.IntN(values.Len()), v)
		}
		want := expected(p, masked)
		if maskedA {
			w.MultiplyMaskedA(p, func(i, k int) bool { return masked(i, k, 0) })
		} else {
			w.MultiplyMaskedB(p, func(k, j int) bool { return masked(0, k, j) })
		}
		if !same(p.C.Data, want) {
			t.Fatalf("case %d, %v: got %v, want %v", n, p, p.C.Data, want)
		}
	}
}

func TestAllFinite(t *testing.T) { onEveryISA(t, testAllFinite, testAllFinite) }

func testAllFinite[T array.Float](t *testing.T, w *Worker[T]) {
	r := kerneltest.Seeded(7)
	for columns := 1; columns < 6*w.width; columns++ {
		m := padded[T](r, 3, columns)
		for i, old := range m.Data {
			m.Data[i] = T([]float64{math.NaN(), math.Inf(1), math.Inf(-1)}[i%3])
			if inGap := i%m.Stride >= columns; w.AllFinite(m, 3, columns) != inGap {
				t.Fatalf("%d columns, stride %d: wrong about element %d", columns, m.Stride, i)
			}
			m.Data[i] = old * 4e37
		}
	}
}

func TestCopies(t *testing.T) { onEveryISA(t, testCopies, testCopies) }

func testCopies[T array.Float](t *testing.T, w *Worker[T]) {
	r := kerneltest.Seeded(9)
	for length := 1; length < 5*w.width+3; length++ {
		n, stride := w.width*(1+r.IntN(2)), length+1
		rows := ScatteredRows[T]{Starts: r.Perm(n), Length: length, Factors: integers[T](r, n)}
		for j := range rows.Starts {
			rows.Starts[j] *= stride
		}
		src, bools := integers[T](r, n*stride), make([]bool, n*stride)
		for i, v := range src {
			bools[i] = v > 0
		}
		sources, tile := []array.Array{array.Bools(bools)}, padded[T](r, array.RoundUp(length, w.width), n)
		for _, kind := range slices.Backward(kindsFor[T]()) {
			sources = append(sources, kerneltest.As(kind, src))
		}
		for _, source := range sources {
			copied := Matrix[T]{slices.Repeat([]T{99}, len(src)), stride}
			w.Copy(copied, Stored{Array: source, Stride: stride}, n, length)
			w.Gather(tile, source, rows)
			for j, start := range rows.Starts {
				for i := range length {
					want := T(source.At(start + i))
					if tile.From(i, j).Data[0] != want*rows.Factors[j] || copied.Data[start+i] != want || copied.Data[start+length] != 99 {
						t.Fatalf("%d rows of %d, of kind %d: element %d of row %d is wrong", n, length, source.Kind(), i, j)
					}
				}
			}
		}

		got, want := slices.Clone(src), slices.Clone(src)
		for j, start := range rows.Starts {
			for i := range length {
				want[start+i] *= rows.Factors[j] * rows.Factors[j]
			}
		}
		if w.Scatter(got, rows, tile); !same(got, want) {
			t.Fatalf("%d rows of %d: scattered %v, want %v", n, length, got, want)
		}
	}
}

func TestShortOperandsPanic(t *testing.T) {
	for name, shorten := range map[string]func(*Product[float32]){
		"A": func(p *Product[float32]) { p.A.Data = p.A.Data.Slice(1, p.A.Data.Len()-1) },
		"B": func(p *Product[float32]) { p.B.Array = p.B.Slice(1, p.B.Len()-1) },
		"C": func(p *Product[float32]) { p.C.Data = p.C.Data[1:] },
	} {
		for _, method := range []Method{InPlace, Packed, Streamed} {
			p := randomProduct[float32](kerneltest.Seeded(1), method, 7, 20, 5)
			shorten(p)
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("%v: a short %s did not panic", p, name)
					}
				}()
				GetWorker[float32]().Multiply(p)
			}()
		}
	}
}

func TestStaysWithinItsOperands(t *testing.T) { onEveryISA(t, testStaysWithin, testStaysWithin) }

// testStaysWithin puts every matrix against an unreadable page, at one end and then the other.
func testStaysWithin[T array.Float](t *testing.T, w *Worker[T]) {
	r := kerneltest.Seeded(11)
	var rooms [3][]byte
	for i := range rooms {
		rooms[i] = array.Floats(kerneltest.Fenced[T](t, 1<<17)).Bytes()
	}
	for n := range trials(400) {
		size := func(limit int) int { return max(r.IntN(limit)&^(r.IntN(2)*15), 1) }
		p := randomProduct[T](r, Method(n%3), size(8+n%7/6*290), size(100), size(40+n%5/4*100))
		fenced := func(room []byte, a array.Array) array.Array {
			room = room[n%2*(len(room)-len(a.Bytes())):]
			return array.FromBytes(a.Kind(), room[:copy(room, a.Bytes())])
		}
		p.A.Data, p.C.Data = fenced(rooms[0], p.A.Data), array.Elements[T](fenced(rooms[1], array.Floats(p.C.Data)))
		p.B.Array = fenced(rooms[2], p.B.Array)
		checkProduct(t, w, p)
	}
}

// BenchmarkInPlace has attention's tiles, which stay in the cache. Package matmul times whole products.
func BenchmarkInPlace(b *testing.B) {
	w := GetWorker[float32]()
	for _, size := range [][3]int{{96, w.StripWidth(), 64}, {64, w.StripWidth(), 96}, {96, 64, 64}} {
		m, n, k := size[0], size[1], size[2]
		zeros := func(rows, columns int) Matrix[float32] {
			matrix := w.NewMatrix(rows, columns)
			clear(matrix.Data)
			return matrix
		}
		p := &Product[float32]{M: m, N: n, K: k, Alpha: 1, A: zeros(m, k).AsA(), B: zeros(k, n).AsB(), C: zeros(m, n)}
		b.Run(fmt.Sprintf("%dx%dx%d", m, n, k), func(b *testing.B) {
			for b.Loop() {
				w.Multiply(p)
			}
			b.ReportMetric(2*float64(m*n*k)*float64(b.N)/float64(b.Elapsed()), "GFLOPS")
		})
	}
}
