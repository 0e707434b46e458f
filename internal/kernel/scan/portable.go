package scan

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/dd"
)

func portable() kernels {
	all := passes{lift, accumulate, takeLogs, weigh, tangentPass, backwardPass}
	return kernels{1, all, all, widen, narrow, transpose}
}

// elements yields each place in the buffers and its lane, in the order of the pass.
func (f *frame) elements(yield func(i, lane int) bool) {
	for step := range f.steps {
		for lane := range f.lanes {
			if !yield(f.first+step*f.stride+lane, lane) {
				return
			}
		}
	}
}

func (f *frame) prefix(lane int) prefix {
	return prefix{f.state.max[lane], dd.Float{Hi: f.state.rest[lane], Lo: f.state.restLo[lane]}}
}

func (f *frame) setPrefix(lane int, p prefix) {
	f.state.max[lane], f.state.rest[lane], f.state.restLo[lane] = p.max, p.rest.Hi, p.rest.Lo
}

func (f *frame) sum(lane int) dd.Float {
	return dd.Float{Hi: f.state.sum[lane], Lo: f.state.sumLo[lane]}
}

func (f *frame) setSum(lane int, sum dd.Float) {
	f.state.sum[lane], f.state.sumLo[lane] = sum.Hi, sum.Lo
}

// accumulate replaces x with the maximum so far, and sets rest and low.
func accumulate(f *frame) {
	for i, lane := range f.elements {
		p := f.prefix(lane)
		p.step(f.x[i])
		f.setPrefix(lane, p)
		f.x[i], f.rest[i], f.low[i] = p.max, p.rest.Hi, p.rest.Lo
	}
}

// takeLogs follows accumulate, and leaves the scan in x.
func takeLogs(f *frame) {
	for i := range f.elements {
		f.x[i] += dd.Log1p(dd.Float{Hi: f.rest[i], Lo: f.low[i]}.Scale(1.0 / lift))
	}
}

// weigh replaces x with its term, and sets rest to the total of the terms so
// far, and decay and low. None of these is lifted.
func weigh(f *frame) {
	for i, lane := range f.elements {
		p := f.prefix(lane)
		decay, weight := p.step(f.x[i])
		f.setPrefix(lane, p)
		f.x[i], f.rest[i], f.decay[i], f.low[i] = weight, p.total(), decay.Hi, decay.Lo
	}
}

// tangentPass follows weigh, and leaves the Jacobian times g in x.
func tangentPass(f *frame) {
	for i, lane := range f.elements {
		sum := decayed(f.sum(lane), dd.Float{Hi: f.decay[i], Lo: f.low[i]}).Plus(weighted(f.g[i], f.x[i]))
		f.setSum(lane, sum)
		f.x[i] = sum.Float64() / f.rest[i]
	}
}

// backwardPass follows weigh, in the opposite order, and leaves the gradient in x.
func backwardPass(f *frame) {
	for i, lane := range f.elements {
		sum := f.sum(lane).Plus(f.g[i] / f.rest[i])
		f.setSum(lane, decayed(sum, dd.Float{Hi: f.decay[i], Lo: f.low[i]}))
		if f.x[i]*f.rest[i] != 0 { // the total is NaN from a NaN on
			f.x[i] *= sum.Float64()
		}
	}
}

// widen and narrow convert one row. Their vector forms leave out a partial vector.
func widen(f *frame)  { convertRow[float64, float32](f) }
func narrow(f *frame) { convertRow[float32, float64](f) }

func convertRow[To, From float32 | float64](f *frame) {
	convert(unsafe.Slice((*To)(f.move.to), f.move.columns), unsafe.Slice((*From)(f.move.from), f.move.columns))
}

func convert[To, From float32 | float64](to []To, from []From) {
	for i, v := range from {
		to[i] = To(v)
	}
}

// transpose transposes a matrix. Its vector forms round both sides up to whole
// vectors, and so read and write past the end.
func transpose(f *frame) {
	rows, columns := f.move.rows, f.move.columns
	from, to := unsafe.Slice((*float64)(f.move.from), rows*columns), unsafe.Slice((*float64)(f.move.to), rows*columns)
	for i := range rows {
		for j, v := range from[i*columns:][:columns] {
			to[j*rows+i] = v
		}
	}
}
