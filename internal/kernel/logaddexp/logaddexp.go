// Package logaddexp computes the log-sum-exp of two arrays, element by element, as
// max + log1p(exp(−|x − y|)).
//
// Its gradient needs only the shares: the softmax of each pair. They are kept
// multiplied by a power of two, [ShareScale], so that none is subnormal.
package logaddexp

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// ShareScale returns what a share of 1 is stored as, for operands of the given Kind.
func ShareScale(operands array.Kind) float64 {
	if operands == array.Float64 {
		return 0x1p256
	}
	return 0x1p64
}

// LogAddExp stores log(exp(x) + exp(y)). The three have one Kind.
func LogAddExp(dst array.Array, x, y array.Broadcast) {
	run(operands{function: sum, dst: dst, x: x, y: y})
}

// AndShares is LogAddExp, and also stores the share of each operand in the sum.
// Shares are float64 for operands of that Kind, and otherwise float32.
func AndShares(dst, xShare, yShare array.Array, x, y array.Broadcast) {
	run(operands{sumAndShares, dst, xShare, yShare, x, y})
}

// Gradient stores g·share/ShareScale, which is the gradient in that share's
// operand. It is zero where the share is, whatever g holds.
func Gradient(dst, g, share array.Array) {
	run(operands{function: gradient, dst: dst, x: array.Broadcast{Array: g}, y: array.Broadcast{Array: share}})
}

type function int

const (
	sum function = iota
	sumAndShares
	gradient
)

type operands struct {
	function            function
	dst, xShare, yShare array.Array
	x, y                array.Broadcast
}

// blockLen is the elements in a tile. An operand that is repeated or in half
// precision passes through a buffer of this length.
const blockLen = 2 << 10

var sizes = [...]tile.Sizes{sum: tile.Elementwise(blockLen, 2), sumAndShares: tile.Elementwise(blockLen, 2), gradient: tile.Elementwise(blockLen, 1)}

func run(o operands) {
	in := array.AsLane(o.dst)
	if plan := tile.NewPlan(in.Layout, &sizes[o.function]); o.dst.Kind() == array.Float64 {
		tile.Run(plan, &in, doubleSteps, &o)
	} else {
		tile.Run(plan, &in, singleSteps, &o)
	}
}

var singleSteps, doubleSteps = stepsOn(singles), stepsOn(doubles)

func stepsOn[T array.Float](table *isa.Table[kernels[T]]) []tile.Step[worker[T], struct{}, operands] {
	return []tile.Step[worker[T], struct{}, operands]{{
		Sweep: func(w *worker[T], _ *struct{}, o *operands) {
			a, k, dst := &w.args, table.Active(), w.Output(o.dst)
			a.dst, a.x, a.y, a.n = dst.Data, w.LoadBroadcast(&o.x).Data, w.LoadBroadcast(&o.y).Data, w.N
			switch o.function {
			case sum:
				k.sum(a)
			case sumAndShares:
				a.xShare, a.yShare = w.Output(o.xShare).Data, w.Output(o.yShare).Data
				k.sumAndShares(a)
			case gradient:
				k.gradient(a)
			}
			w.Store(o.dst, dst)
		},
	}}
}

// A worker is a tile.Worker.
type worker[T array.Float] struct {
	tile.Packer[T]
	args args[T]
}

func (w *worker[T]) Begin(t *tile.Tile, _ *worker[T]) { w.Tile = t }
func (w *worker[T]) End()                             { w.args = args[T]{} }
