package tile

import (
	"sync/atomic"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// convertLen is the most elements that are converted at a time, so that any copy
// on the way stays in the cache.
const convertLen = 4 << 10

var conversionSizes = Elementwise(convertLen, 0.25)

// Elementwise returns the Sizes for a function of each element of an array, which
// is then one lane in blocks of the given length.
func Elementwise(blockLen int, cost float64) Sizes {
	return Sizes{Width: 1, RowTile: blockLen, MaxTile: blockLen, RowBlock: blockLen, Cost: cost}
}

// Convert rounds x, once, into dst, which has its length. It uses several threads.
func Convert(dst, x array.Array) {
	in := array.AsLane(x)
	Run(NewPlan(in.Layout, &conversionSizes), &in, conversion, &dst)
}

var conversion = []Step[Bare, struct{}, array.Array]{{
	Sweep: func(t *Bare, _ *struct{}, dst *array.Array) {
		t.Convert(dst.Slice(t.Offset, t.N), t.Input.X.Slice(t.Offset, t.N))
	},
}}

// ToBools stores in dst whether each of the numbers x is not zero. It tells
// whether any is below limit.
func ToBools(dst, x array.Array, limit float64) (tooLow bool) {
	in, a := array.AsLane(x), boolArgs{dst: dst, limit: limit, tooLow: new(atomic.Bool)}
	Run(NewPlan(in.Layout, &conversionSizes), &in, boolConversion, &a)
	return a.tooLow.Load()
}

type boolArgs struct {
	dst    array.Array
	limit  float64
	tooLow *atomic.Bool
}

var boolConversion = []Step[Bare, struct{}, boolArgs]{{
	Sweep: func(t *Bare, _ *struct{}, a *boolArgs) {
		x, k := t.Input.X.Slice(t.Offset, t.N), kernelsFor(t.N)
		if x.Kind().Size() < 4 {
			x = array.Floats(Packer[float32]{t.Tile}.Load(t.Input.X).Data)
		}
		t.args.fill32, t.args.fill64, t.args.tooLow = float32(a.limit), a.limit, 0
		if t.applyToRun(k.movesOf(x.Kind()).toBools, k.width, a.dst.Slice(t.Offset, t.N), x, x); t.args.tooLow != 0 {
			a.tooLow.Store(true)
		}
	},
}}

// Convert rounds x, once, into dst, which has its length.
func (t *Tile) Convert(dst, x array.Array) {
	if dst.Kind() == x.Kind() {
		copy(dst.Bytes(), x.Bytes())
		return
	}
	for first := 0; first < x.Len(); first += convertLen {
		n := min(convertLen, x.Len()-first)
		t.convertRun(dst.Slice(first, n), x.Slice(first, n))
	}
}

// convertRun goes by way of float32.
func (t *Tile) convertRun(dst, x array.Array) {
	k := kernelsFor(x.Len())
	from := [...]func(*args){array.Float16: k.fromFloat16, array.BFloat16: k.fromBFloat16, array.Float64: k.fromFloat64}[x.Kind()]
	to := [...]func(*args){array.Float16: k.toFloat16, array.BFloat16: k.toBFloat16, array.Float64: k.toFloat64}[dst.Kind()]
	switch {
	case to == nil:
		t.applyToRun(from, k.width, dst, x, x)
	case from == nil:
		t.applyToRun(to, k.width, dst, x, x)
	default:
		if x.Kind() == array.Float64 {
			from = k.toOdd
		}
		mark := t.Scratch.Mark()
		singles := array.Floats(scratch.Take[float32](&t.Scratch, x.Len()))
		t.applyToRun(from, k.width, singles, x, x)
		t.applyToRun(to, k.width, dst, singles, singles)
		t.Scratch.FreeTo(mark)
	}
}

// fillMasked copies x, of float32 or float64, to dst, with fill where mask is false.
func (t *Tile) fillMasked(dst, x, mask array.Array, fill float64) {
	t.args.fill32, t.args.fill64 = float32(fill), fill
	for first := 0; first < x.Len(); first += MaxElements {
		n := min(MaxElements, x.Len()-first)
		k := kernelsFor(n)
		t.applyToRun(k.movesOf(x.Kind()).fillMasked, k.width, dst.Slice(first, n), x.Slice(first, n), mask.Slice(first, n))
	}
}

// kernelsFor returns microkernels whose vectors have at most n elements.
func kernelsFor(n int) *kernels {
	if k := table.Active(); n >= k.width {
		return k
	}
	return &portable
}

// applyToRun applies a microkernel to whole vectors, the last of which may overlap the others.
func (t *Tile) applyToRun(microkernel func(*args), width int, dst, x, mask array.Array) {
	a, n := &t.args, dst.Len()
	a.dst, a.x, a.mask, a.n = dst.Bytes(), x.Bytes(), mask.Bytes(), n&^(width-1)
	if microkernel(a); a.n < n {
		last := func(a array.Array) []byte { return a.Bytes()[(n-width)*a.Kind().Size():] }
		a.dst, a.x, a.mask, a.n = last(dst), last(x), last(mask), width
		microkernel(a)
	}
}
