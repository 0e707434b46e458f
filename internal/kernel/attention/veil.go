package attention

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// A veil is the rows of an Overlay that lie over some lanes.
type veil[T array.Float] struct {
	*Overlay
	starts []int
	hidden T // the element that hides a key

	// Whether it is known to hide some of the keys, or to hide none.
	hides, open bool
}

// shared tells whether all lanes have the same row, as under padding.
func (v *veil[T]) shared() bool {
	for _, start := range v.starts {
		if start != v.starts[0] {
			return false
		}
	}
	return true
}

// trim drops hidden keys from both ends, if one row tells which those are.
func (v *veil[T]) trim(keys span) span {
	if !v.Present() || keys.len() == 0 || !v.shared() {
		return keys
	}
	var seen span
	switch at := v.starts[0] + keys.first; {
	case v.Key == 0:
		if v.open = v.At(v.starts[0]) != float64(v.hidden); v.open {
			return keys
		}
	case v.Kind() == array.Bool:
		seen, v.open = extent(array.Elements[bool](v.Array)[at:][:keys.len()], false)
	case v.Kind() == array.KindOf[T]():
		seen, v.open = extent(array.Elements[T](v.Array)[at:][:keys.len()], v.hidden)
	default:
		return keys
	}
	return span{keys.first + seen.first, keys.first + seen.end}
}

// extent returns the part of row between its hidden ends, and whether none of that is hidden.
func extent[E comparable](row []E, hidden E) (seen span, open bool) {
	seen.end = len(row)
	for seen.end > 0 && row[seen.end-1] == hidden {
		seen.end--
	}
	for seen.first < seen.end && row[seen.first] == hidden {
		seen.first++
	}
	return seen, !slices.Contains(row[seen.first:seen.end], hidden)
}

// idle tells whether the veil changes no score.
func (v *veil[T]) idle() bool { return !v.Present() || v.open && v.hidden == 0 }

// stage copies the veil to a tile of the panel, and tells whether any score shows through.
func (v *veil[T]) stage(w *worker[T], p *panel[T], buffer *[]T, keys span) bool {
	if v.idle() {
		return true
	}
	l := gemm.Lanes[T]{Starts: v.starts, Tile: w.tile(p, buffer, tileKeys)}
	switch {
	case v.Key == 0:
	case v.Kind() == array.Bool:
		l.N = p.n &^ (w.mul.Width() - 1)
		w.mul.GatherBools(l, array.Elements[bool](v.Array)[keys.first:])
	case v.Kind() == array.KindOf[T]():
		l.N = p.n
		w.mul.Gather(l, array.Elements[T](v.Array)[keys.first:])
	}
	for j := l.N; j < p.n; j++ {
		row := l.Tile.From(j, 0).Data[:p.lanes]
		if v.Key == 0 && j > 0 {
			copy(row, l.Tile.Data)
			continue
		}
		for lane, start := range v.starts {
			row[lane] = v.element(start + (keys.first+j)*v.Key)
		}
	}
	if v.open {
		return true
	}
	p.y, p.hidden = l.Tile.Data, v.hidden
	w.countSeen(&p.frame)
	var seen T
	for _, count := range p.count[:p.lanes] {
		seen += count
	}
	v.hides = int(seen) < p.n*p.lanes
	return seen > 0
}

// line copies the veil's first row to dst, for the keys from first on.
func (v *veil[T]) line(dst []T, first int) {
	switch at := v.starts[0] + first*v.Key; {
	case v.Key == 1 && v.Kind() == array.KindOf[T]():
		copy(dst, array.Elements[T](v.Array)[at:])
	case v.Key == 1 && v.Kind() == array.Bool:
		for j, holds := range v.Bytes()[at:][:len(dst)] {
			dst[j] = T(holds)
		}
	default:
		for j := range dst {
			dst[j] = v.element(at + j*v.Key)
		}
	}
}

// element reads one. A mask of a wider type must not underflow.
func (v *veil[T]) element(i int) T {
	x := v.At(i)
	if v.hidden == 0 && x != 0 {
		return 1
	}
	return T(x)
}
