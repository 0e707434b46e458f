package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// A panel is some rows of a unit, one to a lane. Spare lanes repeat the last row.
type panel[T array.Float] struct {
	frame[T]
	unit, rows int
	started    bool // the result holds a sum

	// For each lane.
	number, horizon [gemm.MaxLanes]int
	mask, bias      [gemm.MaxLanes]int // where its row starts

	// Tiles: the scaled queries, the result or their gradient, and the result's gradient.
	q, result, grad []T
	// Two of them again, with a row for each lane.
	qLines, gradLines []T
}

// few tells whether a unit's rows are too few for a panel, which is slow with one vector.
func few[T array.Float](s *Shape) bool {
	return s.rows() <= min(max(gemm.SizesOf[T]().Width(), 3), fewRows)
}

// panelLanes returns the lanes of a panel. A wide one is halved where much of it
// would lie beyond a causal diagonal.
func panelLanes[T array.Float](p *Problem[T], usual int) int {
	if p.Causal && p.Keys <= shortKeys && usual*array.KindOf[T]().Size() >= gradientLaneBytes {
		return usual / 2
	}
	return usual
}

// locate finds the panel's rows, from the unit's given one on. The heads of one
// query are consecutive, so that horizons never fall from one lane to the next.
func (p *panel[T]) locate(of *Problem[T], first int) {
	batch, group := p.unit/of.KeyHeads, of.group()
	head := p.unit % of.KeyHeads * group
	fill := func(dst []int, start, perHead, perQuery int) {
		h := first % group
		at, nextQuery := start+(head+h)*perHead+first/group*perQuery, perQuery-group*perHead
		for lane := range dst[:p.rows] {
			dst[lane] = at
			if at, h = at+perHead, h+1; h == group {
				at, h = at+nextQuery, 0
			}
		}
		for lane := p.rows; lane < p.lanes; lane++ {
			dst[lane] = dst[lane-1]
		}
	}
	fill(p.number[:], of.number(batch, 0, 0), of.number(0, 1, 0), of.number(0, 0, 1))
	fill(p.horizon[:], of.horizon(0), 0, of.horizon(1)-of.horizon(0))
	if o := &of.Mask; o.Present() {
		fill(p.mask[:], o.start(batch), o.Head, o.Query)
	}
	if o := &of.Bias; o.Present() {
		fill(p.bias[:], o.start(batch), o.Head, o.Query)
	}
}

func (p *panel[T]) matrix(tile []T) gemm.Matrix[T] {
	return gemm.Matrix[T]{Data: tile, Stride: p.stride}
}
