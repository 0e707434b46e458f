package tile

import (
	"cmp"
	"math"
	"sync"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// Float is a type that tiles are computed in.
type Float = array.Float

// A Tile is what a step works on: a Place in the operands, and a pass.Frame.
//
// The views that its methods return are made once, however many sweeps ask for
// them, unless another block has been visited in between. So a sweep asks for
// all that it needs, and changes none of it but a Buffer or an Output.
type Tile[T Float] struct {
	mover[T]
	*Operands

	// Notes has some numbers for each lane, which a Lanes step may leave for later sweeps.
	Notes *[pass.MaxLanes][4]float64

	// Total is a Lanes step's to add to. Run returns the sum over all groups.
	Total dd.Float

	views  []namedView[T]
	ledger *ledger[T] // nil unless the lanes are in blocks
	ahead  lookahead[T]

	ownNotes  [pass.MaxLanes][4]float64
	ownLedger ledger[T]
}

// Operands are the lanes that a Function is applied to.
type Operands struct {
	array.Input

	// Support, if present, is a second Mask.
	Support array.Broadcast
}

// A viewName tells a Tile's views apart.
type viewName struct {
	role int
	of   uintptr // the address of an array
}

// The roles of views.
const (
	loadedView = iota
	maskedView
	broadcastView
	unmaskedView
	outputView
	logitsView
	shiftedView
	termsView
	softmaxView
	derivedView
)

type namedView[T Float] struct {
	viewName
	pass.View[T]
}

var idleTiles [array.Float64 + 1]sync.Pool

func hire[T Float](in *Operands, p *plan) *Tile[T] {
	t, ok := idleTiles[array.KindOf[T]()].Get().(*Tile[T])
	if !ok {
		t = new(Tile[T])
	}
	t.Operands, t.plan, t.Notes, t.ahead.offset = in, p, &t.ownNotes, -1
	t.Begin(p.geometry != rows, in.Temperature)
	return t
}

// retire lets go of the caller's memory.
func (t *Tile[T]) retire() {
	t.End()
	clear(t.views[:cap(t.views)])
	t.Operands, t.plan, t.ledger = nil, nil, nil
	idleTiles[array.KindOf[T]()].Put(t)
}

func (t *Tile[T]) enter(group, block int) {
	t.moveTo(group, block)
	t.views = t.views[:0]
	t.ledger.recall(t)
}

func (t *Tile[T]) once(name viewName, build func() pass.View[T]) pass.View[T] {
	for i := range t.views {
		if v := &t.views[i]; v.viewName == name {
			return v.View
		}
	}
	v := build()
	t.views = append(t.views, namedView[T]{name, v})
	return v
}

// Derive returns the one view of the function's own, which build makes.
func (t *Tile[T]) Derive(build func() pass.View[T]) pass.View[T] {
	return t.once(viewName{role: derivedView}, build)
}

// Load returns the tile of a.
func (t *Tile[T]) Load(a array.Array) pass.View[T] {
	return t.once(viewName{loadedView, a.Address()}, func() pass.View[T] { return t.load(a, 0) })
}

// LoadMasked returns the tile of a, with zero where the Mask is.
func (t *Tile[T]) LoadMasked(a array.Array) pass.View[T] {
	return t.once(viewName{maskedView, a.Address()}, func() pass.View[T] { return t.load(a, 0, &t.Mask) })
}

// LoadBroadcast is LoadMasked for a Broadcast.
func (t *Tile[T]) LoadBroadcast(b *array.Broadcast) pass.View[T] {
	return t.once(viewName{broadcastView, b.Address()}, func() pass.View[T] {
		if t.plan.geometry == rows && !t.Mask.Present() && b.Repeats(t.offset-t.First, t.Lanes, t.plan.N) {
			row := t.take(t.N, 0)
			t.strip.Convert(array.Floats(row.Data), array.Run(b, t.offset, t.N, &t.runCopy))
			return row
		}
		v, scratch := t.fetchBroadcast(b)
		return t.ready(t.masked(v, scratch, 0, &t.Mask))
	})
}

// Unmasked returns a view that is 0 where the Mask is, and 1 elsewhere.
func (t *Tile[T]) Unmasked() pass.View[T] {
	return t.once(viewName{role: unmaskedView}, func() pass.View[T] {
		if !t.Mask.Present() {
			return t.Uniform(1)
		}
		v := t.plainBuffer()
		array.Fill(v.Data, 1)
		return t.ready(t.masked(v, true, 0, &t.Mask))
	})
}

// Output returns where passes should write the tile of a, for Store to finish.
func (t *Tile[T]) Output(a array.Array) pass.View[T] {
	if t.direct(a) {
		return t.within(a, t.offset)
	}
	return t.once(viewName{outputView, a.Address()}, t.Buffer)
}

// StoreGradient is Store with zero where the Mask is. It takes those elements to
// be zero already, unless some lane has a value in the given slots that is or
// may sum to something not finite.
func (t *Tile[T]) StoreGradient(a array.Array, v pass.View[T], factors ...*pass.Slot[T]) {
	if t.Mask.Present() {
		for _, s := range factors {
			for _, factor := range s[:t.Lanes] {
				if !(math.Abs(float64(factor)) < math.MaxFloat32/2) {
					t.store(a, v, &t.Mask)
					return
				}
			}
		}
	}
	t.store(a, v)
}

// Logits returns the tile of X, with −Inf where it is masked.
func (t *Tile[T]) Logits() pass.View[T] {
	return t.once(viewName{role: logitsView}, func() pass.View[T] {
		if t.ahead.offset == t.offset && t.Mask.Present() {
			return t.Lookahead.Masked
		}
		return t.load(t.X, math.Inf(-1), &t.Mask, &t.Support)
	})
}

// Shifted returns the Logits as passes need them, once Max is known.
func (t *Tile[T]) Shifted() pass.View[T] {
	if t.Centered() {
		return t.Logits()
	}
	return t.once(viewName{role: shiftedView}, func() pass.View[T] {
		x, dst := t.Logits(), t.Buffer()
		t.Recenter(dst, x)
		return dst
	})
}

// shift sets Max, and returns the Shifted logits for the pass that sums their
// terms, which will fetch dst meanwhile.
func (t *Tile[T]) shift(dst array.Array) pass.View[T] {
	if x := t.Logits(); t.ahead.offset == t.offset {
		copy(t.Max[:t.Lanes], t.NextMax[:])
	} else {
		t.FindMax(x)
	}
	t.ChooseShift()
	x := t.Shifted()
	t.ahead.prepare(t, x, dst)
	return x
}

// Measure sets Max, Largest and Sum, for a merge of Measures. The function's
// result will go to dst, or nowhere of its size if that is absent.
func (t *Tile[T]) Measure(dst array.Array) { t.SumTerms(t.shift(dst)) }

// Weigh is Measure for a function that will ask for the Terms or the Softmax.
// It may keep the terms in dst.
func (t *Tile[T]) Weigh(dst array.Array) { t.StoreTerms(t.roomForTerms(dst), t.shift(dst)) }

func (t *Tile[T]) roomForTerms(dst array.Array) pass.View[T] {
	return t.once(viewName{role: termsView}, func() pass.View[T] {
		if t.direct(dst) && t.plan.ragged() {
			stride := array.RoundUp(t.N, t.plan.width)
			return t.take(t.Lanes*stride, stride)
		}
		return t.Output(dst)
	})
}

// Terms returns those of the Logits, after a Weigh with no dst.
func (t *Tile[T]) Terms() pass.View[T] {
	return t.once(viewName{role: termsView}, func() pass.View[T] {
		x, terms := t.Shifted(), t.Output(array.Array{})
		t.Lookahead = pass.Lookahead[T]{Next: x, Fetch: x}
		t.StoreTerms(terms, x)
		t.ledger.recall(t)
		return terms
	})
}

// Headroom is how far above Max an element can be without overflowing its term.
const Headroom = 20

// UnsupportedTerms is Terms as if there were no Support, for the last sweep. It
// sets NextMax to what Max would be, which must be within the Headroom.
func (t *Tile[T]) UnsupportedTerms() pass.View[T] {
	x, terms := t.load(t.X, math.Inf(-1), &t.Mask), t.Buffer()
	t.Lookahead = pass.Lookahead[T]{Next: x, Fetch: x}
	if !t.Centered() {
		t.Recenter(terms, x)
		x = terms
	}
	t.StoreTerms(terms, x)
	return terms
}

// Softmax returns the Output for dst, filled with the probabilities, after
// Weigh(dst) and InvertSum. They may replace the Terms.
func (t *Tile[T]) Softmax(dst array.Array) pass.View[T] {
	return t.once(viewName{role: softmaxView}, func() pass.View[T] {
		if t.ledger != nil && t.direct(dst) {
			t.Fill(&t.Gain, 1) // a block's Inv can be so small as to need that pass's care
			return t.SoftmaxWithGain(dst)
		}
		p := t.Output(dst)
		t.Normalize(p, t.Terms())
		return p
	})
}

// SoftmaxWithGain is Softmax times Gain, for the last sweep alone.
func (t *Tile[T]) SoftmaxWithGain(dst array.Array) pass.View[T] {
	p := t.Output(dst)
	if t.ledger != nil && t.direct(dst) {
		t.ledger.rescale(t)
		t.NormalizeWithGain(p, p)
	} else {
		t.NormalizeWithGain(p, t.Terms())
	}
	return p
}

// mildExponent bounds the temperatures whose inverse is a factor like any other.
const mildExponent = 60

// Beta returns one over the temperature, or if that is extreme, the part that
// Temper does not apply.
func (t *Tile[T]) Beta() T {
	fraction, exponent := math.Frexp(t.Temperature)
	return T(math.Ldexp(1/fraction, -exponent%mildExponent))
}

// Temper multiplies v by the rest of one over the temperature, in powers of two.
func (t *Tile[T]) Temper(v pass.View[T]) {
	_, exponent := math.Frexp(t.Temperature)
	for range max(exponent, -exponent) / mildExponent {
		t.Fill(&t.Factor, T(math.Ldexp(1, -mildExponent*cmp.Compare(exponent, 0))))
		t.Scale(v, v)
	}
}
