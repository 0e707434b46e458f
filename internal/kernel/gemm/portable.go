package gemm

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// portableStrip is the columns of a portable tile, whose vectors are single numbers.
const portableStrip = 4

func installPortable[T array.Float](k *kernels[T]) {
	kind := array.KindOf[T]()
	k.width, k.line = 1, cacheLine/kind.Size()
	k.pack, k.scatter, k.findNonFinite = pack[T], scatter[T], findNonFinite[T]
	k.native.gather = func(args *args[T]) { gather(args, kind) }
	for rows := range k.native.dots {
		k.native.dots[rows] = dots[T]
	}
	for rows := range k.tiles {
		k.widest[rows] = portableStrip
		for vectors := 1; vectors < portableStrip; vectors++ {
			k.tiles[rows][vectors] = tiles[T]
		}
		k.tiles[rows][portableStrip] = wholeTiles[T]
	}
	array.Fill(k.ones[:], 1)
}

// matrixB returns b, if its kind is T.
func (args *args[T]) matrixB() Matrix[T] {
	return Matrix[T]{array.Elements[T](array.FromBytes(array.KindOf[T](), args.b)), args.bStride}
}

// tiles sets c to alpha·a·b + beta·addend.
func tiles[T array.Float](args *args[T]) {
	a, b := args.a.elements(), args.matrixB()
	for i := range args.m {
		for j := range args.n {
			var sum T
			for k := range args.k {
				sum += a[i*args.a.RowStride+k*args.a.ColumnStride] * b.Data[k*b.Stride+j]
			}
			args.store(i, j, sum)
		}
	}
}

// wholeTiles is tiles for a whole strip, with two rows of sums in registers.
func wholeTiles[T array.Float](args *args[T]) {
	a, b, aStep, bStep := args.a.elements(), args.matrixB().Data, args.a.ColumnStride, args.bStride
	for i := 0; i < args.m; i += 2 {
		next := min(i+1, args.m-1)
		var s0, s1, s2, s3, t0, t1, t2, t3 T
		at, apart, row := i*args.a.RowStride, (next-i)*args.a.RowStride, 0
		for range args.k {
			x, y, r := a[at], a[at+apart], b[row:row+portableStrip:row+portableStrip]
			s0, t0 = s0+x*r[0], t0+y*r[0]
			s1, t1 = s1+x*r[1], t1+y*r[1]
			s2, t2 = s2+x*r[2], t2+y*r[2]
			s3, t3 = s3+x*r[3], t3+y*r[3]
			at, row = at+aStep, row+bStep
		}
		sums := [...][portableStrip]T{{s0, s1, s2, s3}, {t0, t1, t2, t3}}
		for r := range next - i + 1 {
			for j, sum := range sums[r] {
				args.store(i+r, j, sum)
			}
		}
	}
}

func (args *args[T]) store(i, j int, sum T) {
	if args.hasAlpha != 0 {
		sum *= args.alpha
	}
	if args.addend.Data != nil {
		sum += args.addend.Data[i*args.addend.Stride+j] * args.beta[j]
	}
	args.c.Data[i*args.c.Stride+j] = sum
}

// dots sets c to a·bᵀ. Four sums take turns.
func dots[T array.Float](args *args[T]) {
	b := args.matrixB()
	for i := range args.m {
		a := args.a.from(i, 0).elements()[:args.k]
		for j := range args.n {
			var s0, s1, s2, s3 T
			for k, x := range b.Row(j, len(a)) {
				s0, s1, s2, s3 = s1, s2, s3, s0+a[k]*x
			}
			args.c.Data[i*args.c.Stride+j] = (s0 + s1) + (s2 + s3)
		}
	}
}

// pack copies the strips of b, which is k×n, each to a row of c.
func pack[T array.Float](args *args[T]) {
	b := args.matrixB()
	for k := range args.k {
		for s := range args.n / portableStrip {
			copy(args.c.From(s, k*portableStrip).Data[:portableStrip], b.From(k, s*portableStrip).Data)
		}
	}
}

// widen copies b, which is m×n, to c.
func widen[T array.Float](args *args[T], kind array.Kind) {
	b := array.FromBytes(kind, args.b)
	for i := range args.m {
		row := args.c.Row(i, args.n)
		if kind == array.KindOf[T]() {
			copy(row, array.Elements[T](b)[i*args.bStride:])
			continue
		}
		for j := range row {
			row[j] = T(b.At(i*args.bStride + j))
		}
	}
}

// gather makes each of n scattered rows of b, times its factor, a column of c.
func gather[T array.Float](args *args[T], kind array.Kind) {
	b, c := array.FromBytes(kind, args.b), args.c
	for j, start := range args.starts[:args.n] {
		if kind == array.KindOf[T]() {
			for k, x := range array.Elements[T](b)[start:][:args.k] {
				c.Data[k*c.Stride+j] = x * args.factors[j]
			}
			continue
		}
		for k := range args.k {
			c.Data[k*c.Stride+j] = T(b.At(start+k)) * args.factors[j]
		}
	}
}

// scatter makes each of n columns of c, times its factor, a scattered row of b.
func scatter[T array.Float](args *args[T]) {
	b := args.matrixB().Data
	for j, start := range args.starts[:args.n] {
		row := b[start:][:args.k]
		for k := range row {
			row[k] = args.c.Data[k*args.c.Stride+j] * args.factors[j]
		}
	}
}

// findNonFinite sets found to nonzero if c, which is m×n, holds an infinity or NaN.
func findNonFinite[T array.Float](args *args[T]) {
	args.found = 0
	for i := range args.m {
		for _, x := range args.c.Row(i, args.n) {
			if !isFinite(x) {
				args.found = 1
			}
		}
	}
}
