package gemm

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// portableStrip is the columns of a portable tile, whose vectors are single numbers.
const portableStrip = 4

func installPortable[T array.Float](k *kernels[T]) {
	k.width, k.line = 1, cacheLine/array.KindOf[T]().Size()
	k.pack, k.dots, k.gather, k.gatherBools, k.scatter = pack[T], dots[T], gather[T], gatherBools[T], scatter[T]
	for rows := range k.tiles {
		k.widest[rows] = portableStrip
		for vectors := range portableStrip {
			k.tiles[rows][vectors] = tiles[T]
		}
		k.tiles[rows][portableStrip] = wholeTiles[T]
	}
	for i := range k.ones {
		k.ones[i] = 1
	}
}

// tiles computes the product that the frame describes.
func tiles[T array.Float](f *frame[T]) {
	for i := range f.Rows {
		for j := range f.Columns {
			var sum T
			for d := range f.Depth {
				sum += f.A.Data[i*f.A.Row+d*f.A.Depth] * f.B.Data[d*f.B.Stride+j]
			}
			f.finish(i, j, sum)
		}
	}
}

// wholeTiles is tiles for a whole strip, with two rows of sums in registers.
func wholeTiles[T array.Float](f *frame[T]) {
	a, b, aStep, bStep := f.A.Data, f.B.Data, f.A.Depth, f.B.Stride
	for i := 0; i < f.Rows; i += 2 {
		next := min(i+1, f.Rows-1)
		var s0, s1, s2, s3, t0, t1, t2, t3 T
		at, apart, row := i*f.A.Row, (next-i)*f.A.Row, 0
		for range f.Depth {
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
				f.finish(i+r, j, sum)
			}
		}
	}
}

func (f *frame[T]) finish(i, j int, sum T) {
	if f.Addend.Data != nil {
		sum += f.Addend.Data[i*f.Addend.Stride+j] * f.Keep[j]
	}
	f.C.Data[i*f.C.Stride+j] = sum
}

// pack copies the whole strips of B, each to a row of C.
func pack[T array.Float](f *frame[T]) {
	for d := range f.Depth {
		for s := range f.Columns / portableStrip {
			copy(f.C.From(s, d*portableStrip).Data[:portableStrip], f.B.From(d, s*portableStrip).Data)
		}
	}
}

// dots stores in C the dot product of A with each row of B. Four sums take turns.
func dots[T array.Float](f *frame[T]) {
	a := f.A.Data[:f.Depth]
	for i := range f.Rows {
		var s0, s1, s2, s3 T
		for d, v := range f.B.From(i, 0).Data[:len(a)] {
			s0, s1, s2, s3 = s1, s2, s3, s0+a[d]*v
		}
		f.C.Data[i] = (s0 + s1) + (s2 + s3)
	}
}

// gather makes each scattered row, times its element of Keep, a column of C.
func gather[T array.Float](f *frame[T]) {
	for j, start := range f.starts[:f.Columns] {
		for d, v := range f.B.Data[start:][:f.Depth] {
			f.C.Data[d*f.C.Stride+j] = v * f.Keep[j]
		}
	}
}

// gatherBools is gather with true as 1 and no Keep, for a Depth of whole vectors.
func gatherBools[T array.Float](f *frame[T]) {
	for j, start := range f.starts[:f.Columns] {
		for d, holds := range f.bools[start:][:f.Depth] {
			if f.C.Data[d*f.C.Stride+j] = 0; holds {
				f.C.Data[d*f.C.Stride+j] = 1
			}
		}
	}
}

// scatter makes each column of C, times its element of Keep, a scattered row.
func scatter[T array.Float](f *frame[T]) {
	for j, start := range f.starts[:f.Columns] {
		row := f.B.Data[start:][:f.Depth]
		for d := range row {
			row[d] = f.C.Data[d*f.C.Stride+j] * f.Keep[j]
		}
	}
}
