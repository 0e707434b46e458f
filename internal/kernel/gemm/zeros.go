package gemm

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// A weighing is a Product as weights and values, each with a row for each depth.
type weighing[T array.Float] struct {
	weights         Left[T] // element (i, d) weighs row d of values for result i
	values          Matrix[T]
	results, length int
	across, along   int // the steps in C from one result to the next, and within one
}

func weighingOf[T array.Float](p *Product[T]) weighing[T] {
	if p.Weights == OnLeft {
		return weighing[T]{p.A, p.B, p.Rows, p.Columns, p.C.Stride, 1}
	}
	return weighing[T]{p.B.Transposed(), Matrix[T]{p.A.Data, p.A.Depth}, p.Columns, p.Rows, 1, p.C.Stride}
}

func finite[T array.Float](x T) bool { return x*0 == 0 }

// finiteBesideWeights tells whether the other factor is finite, as zero times it then is.
func (m *Multiplier[T]) finiteBesideWeights(p *Product[T]) bool {
	w := weighingOf(p)
	probe := array.Sized(&m.probe, w.length)
	m.AddRows(probe, w.values, p.Depth, 0)
	return allFinite(probe)
}

// multiplyAroundZeros multiplies with zero for each value that is not finite, and
// then adds those values where they have weight. Elsewhere the bits are the usual ones.
func (m *Multiplier[T]) multiplyAroundZeros(p *Product[T]) {
	w := weighingOf(p)
	cleaned := Matrix[T]{array.Sized(&m.scratch, p.Depth*w.length), w.length}
	for d := range p.Depth {
		row := cleaned.From(d, 0).Data[:w.length]
		for j, v := range w.values.From(d, 0).Data[:w.length] {
			if row[j] = v; !finite(v) {
				row[j] = 0
			}
		}
	}
	plain := *p
	if plain.Weights = Neither; p.Weights == OnLeft {
		plain.B = cleaned
	} else {
		plain.A = cleaned.Transposed()
	}
	m.Multiply(&plain)

	for d := range p.Depth {
		row := w.values.From(d, 0).Data[:w.length]
		if allFinite(row) {
			continue
		}
		for i := range w.results {
			weight := w.weights.from(i, d).Data[0]
			for j := 0; j < len(row) && weight != 0; j++ {
				if !finite(row[j]) {
					p.C.Data[i*w.across+j*w.along] += weight * row[j]
				}
			}
		}
	}
}

func allFinite[T array.Float](s []T) bool {
	for _, v := range s {
		if !finite(v) {
			return false
		}
	}
	return true
}
