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
)

// onEveryTier runs a test in both types, with a Multiplier that has been started.
func onEveryTier(t *testing.T, single func(*testing.T, *Multiplier[float32]), double func(*testing.T, *Multiplier[float64])) {
	for active := range isa.Each {
		var m32 Multiplier[float32]
		var m64 Multiplier[float64]
		m32.Start()
		m64.Start()
		t.Run(active.String()+"/float32", func(t *testing.T) { single(t, &m32) })
		t.Run(active.String()+"/float64", func(t *testing.T) { double(t, &m64) })
	}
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

func randomProduct[T array.Float](r *rand.Rand, rows, columns, depth int) *Product[T] {
	p := &Product[T]{Rows: rows, Columns: columns, Depth: depth, Cold: r.IntN(2) == 0, Run: 5 * r.IntN(2)}
	p.A, p.B, p.C = padded[T](r, rows, depth).Left(), padded[T](r, depth, columns), padded[T](r, rows, columns)
	if r.IntN(2) == 0 {
		p.A = padded[T](r, depth, rows).Transposed()
	}
	switch r.IntN(4) {
	case 0:
		p.Addend = p.C
	case 1:
		p.Addend, p.Keep = p.C, integers[T](r, columns)
	case 2:
		p.Addend.Data = integers[T](r, columns)
	}
	return p
}

// expected returns all of C after p, by the definition.
func expected[T array.Float](p *Product[T]) []T {
	want := slices.Clone(p.C.Data)
	for i := range p.Rows {
		for j := range p.Columns {
			var sum T
			if p.Addend.Data != nil {
				if sum = p.Addend.Data[i*p.Addend.Stride+j]; p.Keep != nil {
					sum *= p.Keep[j]
				}
			}
			for d := range p.Depth {
				a, b := p.A.Data[i*p.A.Row+d*p.A.Depth], p.B.Data[d*p.B.Stride+j]
				if weight := [...]T{Neither: 1, OnLeft: a, OnRight: b}[p.Weights]; weight != 0 {
					sum += a * b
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

func TestEveryTile(t *testing.T) { onEveryTier(t, testEveryTile, testEveryTile) }

func testEveryTile[T array.Float](t *testing.T, m *Multiplier[T]) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, rows := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 21} {
		for vectors := range 11 {
			for _, depth := range []int{0, 1, 4, 7} {
				p := randomProduct[T](r, rows, vectors*m.Width()+r.IntN(m.Width()), depth)
				want := expected(p)
				if m.Multiply(p); !same(p.C.Data, want) {
					t.Fatalf("%d×%d×%d: got %v, want %v", p.Rows, p.Columns, depth, p.C.Data, want)
				}
			}
		}
	}
}

func TestLarge(t *testing.T) { onEveryTier(t, testLarge, testLarge) }

func testLarge[T array.Float](t *testing.T, m *Multiplier[T]) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, size := range [][3]int{{1, 1, 1}, {3, 5, 0}, {2*blockRows + 5, 19, 9}, {7, 301, 5}, {5, 67, 2*maxDepth + 3}, {2, 259, maxDepth + 1}} {
		for _, transposed := range []bool{false, true} {
			p := randomProduct[T](r, size[0], size[1], size[2])
			want := expected(p)
			if b := p.B; transposed {
				p.B = padded[T](r, p.Columns, p.Depth)
				for n := range p.Columns * p.Depth {
					j, d := n/p.Depth, n%p.Depth
					p.B.Data[j*p.B.Stride+d] = b.Data[d*b.Stride+j]
				}
			}
			if m.MultiplyLarge(p, transposed); !same(p.C.Data, want) {
				t.Errorf("%v, transposed %v: wrong product", size, transposed)
			}
		}
	}
}

func TestZeroWeights(t *testing.T) { onEveryTier(t, testZeroWeights, testZeroWeights) }

func testZeroWeights[T array.Float](t *testing.T, m *Multiplier[T]) {
	r := rand.New(rand.NewPCG(5, 6))
	for n := range 40 {
		p := randomProduct[T](r, 1+r.IntN(20), 1+r.IntN(40), 1+r.IntN(9))
		p.A = padded[T](r, p.Depth, p.Rows).Transposed()
		weights, values := p.A.Data, p.B.Data
		if p.Weights = OnLeft; n%2 == 0 {
			p.Weights, weights, values = OnRight, values, weights
		}
		for range len(weights) {
			weights[r.IntN(len(weights))] = 0
		}
		for _, v := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[n%3:] {
			values[r.IntN(len(values))] = T(v)
		}
		want := expected(p)
		if m.Multiply(p); !same(p.C.Data, want) {
			t.Fatalf("case %d: got %v, want %v", n, p.C.Data, want)
		}
	}
}

func TestDots(t *testing.T) { onEveryTier(t, testDots, testDots) }

func testDots[T array.Float](t *testing.T, m *Multiplier[T]) {
	r := rand.New(rand.NewPCG(7, 8))
	for depth := 1; depth < 50; depth++ {
		rows := 1 + r.IntN(3*m.Width())
		x, b, got := integers[T](r, depth), padded[T](r, rows, depth), integers[T](r, rows)
		want := expected(&Product[T]{Rows: rows, Columns: 1, Depth: depth, A: b.Left(), B: Matrix[T]{x, 1}, C: Matrix[T]{got, 1}})
		if m.Dots(got, x, b, x[:depth%2]); !same(got, want) {
			t.Fatalf("%d×%d: got %v, want %v", rows, depth, got, want)
		}
	}
}

func TestLanes(t *testing.T) { onEveryTier(t, testLanes, testLanes) }

func testLanes[T array.Float](t *testing.T, m *Multiplier[T]) {
	r := rand.New(rand.NewPCG(9, 10))
	for n := 1; n < 36; n++ {
		lanes := m.Width() * (1 + r.IntN(2))
		l := Lanes[T]{Starts: r.Perm(lanes), N: n, Tile: padded[T](r, array.RoundUp(n, m.Width()), lanes), Factors: integers[T](r, lanes)}
		for lane := range l.Starts {
			l.Starts[lane] *= n + 1
		}
		src, bools := integers[T](r, lanes*(n+1)), make([]bool, lanes*(n+1))
		for i, v := range src {
			bools[i] = v > 0
		}
		checkTile := func(element func(i int) T) {
			for lane, start := range l.Starts {
				for j := range l.N {
					if got, want := l.Tile.From(j, lane).Data[0], element(start+j)*l.Factors[lane]; got != want {
						t.Fatalf("%d lanes of %d: element %d of lane %d is %v, want %v", lanes, l.N, j, lane, got, want)
					}
				}
			}
		}
		m.Gather(l, src)
		checkTile(func(i int) T { return src[i] })

		got, want := slices.Clone(src), slices.Clone(src)
		for lane, start := range l.Starts {
			for j := range n {
				want[start+j] *= l.Factors[lane] * l.Factors[lane]
			}
		}
		if m.Scatter(got, l); !same(got, want) {
			t.Fatalf("%d lanes of %d: scattered %v, want %v", lanes, n, got, want)
		}

		l.N, l.Factors = n&^(m.Width()-1), slices.Repeat([]T{1}, lanes)
		m.GatherBools(l, bools)
		checkTile(func(i int) T { return min(max(src[i], 0), 1) })
	}
}

func TestShortOperandsPanic(t *testing.T) {
	var m Multiplier[float32]
	m.Start()
	for name, shorten := range map[string]func(*Product[float32]) *[]float32{
		"A": func(p *Product[float32]) *[]float32 { return &p.A.Data },
		"B": func(p *Product[float32]) *[]float32 { return &p.B.Data },
		"C": func(p *Product[float32]) *[]float32 { return &p.C.Data },
	} {
		p := randomProduct[float32](rand.New(rand.NewPCG(1, 1)), 7, 20, 5)
		data := shorten(p)
		*data = (*data)[:len(*data)-1]
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("a short %s did not panic", name)
				}
			}()
			m.Multiply(p)
		}()
	}
}

// BenchmarkProduct has attention's tiles, which stay in the cache, and whole large products.
func BenchmarkProduct(b *testing.B) {
	var m Multiplier[float32]
	m.Start()
	r := rand.New(rand.NewPCG(1, 1))
	for _, size := range [][3]int{{96, m.Strip(), 64}, {64, m.Strip(), 96}, {96, 64, 64}, {256, 32000, 256}, {1024, 1024, 1024}} {
		rows, columns, depth := size[0], size[1], size[2]
		matrix := func(rows, columns int) Matrix[float32] {
			return Matrix[float32]{integers[float32](r, rows*m.Pitch(columns)), m.Pitch(columns)}
		}
		p := &Product[float32]{Rows: rows, Columns: columns, Depth: depth, A: matrix(rows, depth).Left(), B: matrix(depth, columns), C: matrix(rows, columns)}
		b.Run(fmt.Sprintf("%dx%dx%d", rows, columns, depth), func(b *testing.B) {
			for b.Loop() {
				if rows > 96 {
					m.MultiplyLarge(p, false)
				} else {
					m.Multiply(p)
				}
			}
			b.ReportMetric(2*float64(rows)*float64(columns)*float64(depth)*float64(b.N)/float64(b.Elapsed()), "GFLOPS")
		})
	}
}
