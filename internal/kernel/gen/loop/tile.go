package loop

import (
	"math"
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// The fields that a microkernel's arguments need for Rows and Columns. Type
// Loop in package tile declares and explains them.
const (
	fieldLanes      = "loop.Lanes"
	fieldN          = "loop.N"
	fieldFolds      = "loop.Folds"
	fieldFoldedN    = "loop.FoldedN"
	fieldSpan       = "loop.Span"
	fieldLeftOver   = "loop.LeftOver"
	fieldRowResults = "loop.RowResults"
	fieldBroadcasts = "loop.Broadcasts"
	fieldSpill      = "loop.Spill"
)

// MaxStep is the vectors in a whole step over a tile. It is the same on every
// instruction set, so that sums are added in one pattern.
const MaxStep = 4

// Pipelined is given as the vectors in flight to ask for a pipeline of single vectors.
const Pipelined = 0

// A Tile is what the body of a microkernel over a tile is written against. The
// body says what happens to a few vectors of elements. It names each view
// (a tile.View) and each array with a number for each lane by its field in the
// arguments.
type Tile struct {
	*simd.Program

	// Vectors is how many this call of the body takes.
	Vectors int

	columns bool
	step    *Step // along a row, or across the columns
	first   int   // the vectors of the step that earlier calls took
	total   int   // the vectors in the step

	lane         *simd.Value // the bytes before the current lane's number in an array
	laneOffset   int         // in columns, the further bytes for the step's earlier vectors of lanes
	laneStart    *simd.Block
	hoisted      map[string]simd.Vec
	pointers     map[string]*simd.Value
	inputs       []string // the arrays of numbers that the body reads
	broadcasts   int      // of fieldBroadcasts, in use
	views        []*view
	accumulators []*Accumulator
}

// A view is where the loop has got to in a tile.View.
type view struct {
	field   string
	element simd.Element
	at      *simd.Value
	row     *simd.Value // in columns, where the step has got to
	skip    *simd.Value // see skipOf; nil if there was no register to keep it in
}

func newTile(p *simd.Program, columns bool) *Tile {
	return &Tile{Program: p, columns: columns, lane: p.ZeroInt(), pointers: map[string]*simd.Value{}}
}

// InColumns tells whether a vector holds one element of several lanes, and not several of one.
func (t *Tile) InColumns() bool { return t.columns }

// startLanes begins the code for a row, or for one step in a vector of columns.
func (t *Tile) startLanes() {
	t.laneStart, t.hoisted, t.accumulators = t.Reserve(), map[string]simd.Vec{}, nil
}

// run calls body for total vectors, as many at a time as the registers hold. In
// columns it does so for each of the step's vectors of lanes.
func (t *Tile) run(s *Step, total, inFlight int, body func(*Tile)) {
	t.step, t.total, t.Vectors = s, total, min(total, inFlight)
	if s.Pipelined {
		t.Vectors = 1
	}
	calls, across := total/t.Vectors, 1
	if t.columns {
		across = s.Vectors
	}
	s.Chains(across*calls, func(i int) {
		if t.first, t.laneOffset = i%calls*t.Vectors, i/calls*t.Bytes; t.columns && t.first == 0 {
			t.startLanes()
		}
		if body(t); t.first+t.Vectors == total {
			t.endStep()
		}
	})
}

// ofLane returns the current lane's number in an array.
func (t *Tile) ofLane(field string) simd.Address {
	return t.array(field).Plus(t.laneOffset).Indexed(t.lane)
}

// array returns where an array with a number for each lane starts. Columns need
// that at every step, so they keep any pointer to it in a register.
func (t *Tile) array(field string) simd.Address {
	if !t.columns {
		return t.Field(field)
	}
	return t.FieldThrough(field, func(path string, pointer simd.Address) *simd.Value {
		if t.pointers[path] == nil {
			t.Within(t.Entry, func() { t.pointers[path] = t.LoadInt(pointer) })
		}
		return t.pointers[path]
	})
}

// Hoist returns f's result, computed once before the lane's first step.
func (t *Tile) Hoist(name string, f func() simd.Vec) simd.Vec {
	if t.hoisted[name] == nil {
		t.Within(t.laneStart, func() { t.hoisted[name] = f() })
	}
	return t.hoisted[name]
}

// Lane returns the lane's number in an array.
func (t *Tile) Lane(field string) simd.Vec {
	return t.Hoist(field, func() simd.Vec { return t.LoadLane(field) })
}

// LoadLane is Lane for use in Hoist, where the number need not stay in a register.
func (t *Tile) LoadLane(field string) simd.Vec {
	if t.columns {
		return t.Load(t.input(field))
	}
	return t.Broadcast(t.input(field))
}

// LaneInMemory is Lane for a body that needs every register. If those are few,
// it reads the number from memory at each use.
func (t *Tile) LaneInMemory(field string) simd.Vec {
	if !t.FewRegisters() {
		return t.Lane(field)
	}
	return t.Hoist(field, func() simd.Vec {
		if t.columns {
			return simd.InMemory(t.input(field))
		}
		at := t.Field(fieldBroadcasts).Plus(t.broadcasts * t.Bytes)
		t.broadcasts++
		t.Store(at, t.LoadLane(field))
		return simd.InMemory(at)
	})
}

func (t *Tile) input(field string) simd.Address {
	if !slices.Contains(t.inputs, field) {
		t.inputs = append(t.inputs, field)
	}
	return t.ofLane(field)
}

func (t *Tile) viewOf(field string, e simd.Element) *view {
	if i := slices.IndexFunc(t.views, func(v *view) bool { return v.field == field }); i >= 0 {
		return t.views[i]
	}
	v := &view{field: field, element: e}
	t.views = append(t.views, v)
	t.Within(t.Entry, func() {
		if v.at = t.Int(field + ".Data"); t.columns || len(t.views) <= 3 {
			v.skip = t.skipOf(v)
		}
	})
	return v
}

// skipOf returns the bytes from a row's last whole vector to the next row, or in
// columns from one row to the next.
func (t *Tile) skipOf(v *view) *simd.Value {
	skip := t.Int(v.field + ".Stride")
	if t.columns {
		Times(t.Program, "fold", t.Int(fieldFolds), func() { t.ShiftInt(skip, 1) })
	} else {
		whole := t.Int(fieldN)
		t.AndInt(whole, -t.Width())
		t.SubInt(skip, whole)
	}
	t.ShiftInt(skip, simd.Log2(t.SizeOf(v.element)))
	return skip
}

// visit calls f with the address of each of this call's vectors in a view. A body
// visits a view at most once.
func (t *Tile) visit(field string, e simd.Element, f func(i int, a simd.Address)) {
	v := t.viewOf(field, e)
	if !t.columns {
		for i, a := range t.step.Some(t.first, t.Vectors).Addresses(Cursor{simd.Address{Base: v.at}, e}) {
			f(i, a)
		}
		return
	}
	for i := range t.Vectors {
		if t.first+i == 0 {
			v.row = t.Pointer(simd.Address{Base: v.at, Index: t.lane, Offset: t.laneOffset})
		} else {
			t.AddInt(v.row, v.skip)
		}
		f(i, simd.Address{Base: v.row})
	}
}

// Read loads this call's elements of a view. Those past the end of the tile are fill.
func (t *Tile) Read(field string, fill float64) (v simd.Vec) {
	t.visit(field, simd.Native, func(_ int, a simd.Address) { v = append(v, t.LoadPart(a, t.step.Part, fill)...) })
	return v
}

// Each is Read for a body that uses each vector once and at once, which takes no register.
func (t *Tile) Each(field string, fill float64, use func(i int, v simd.Vec)) {
	t.visit(field, simd.Native, func(i int, a simd.Address) { use(i, t.Operand(a, t.step.Part, fill)) })
}

// Operands is Read, with a fill of zero, for elements that may stay in memory until they are used.
func (t *Tile) Operands(field string) (v simd.Vec) {
	if t.columns {
		return t.Read(field, 0)
	}
	t.Each(field, 0, func(_ int, one simd.Vec) { v = append(v, one...) })
	return v
}

// ReadBools loads this call's truth values. It reads whole vectors, even at the end of a row.
func (t *Tile) ReadBools(field string) (m simd.Vec) {
	t.visit(field, simd.Bool, func(_ int, a simd.Address) { m = append(m, t.LoadAs(simd.Bool, a)...) })
	return m
}

// Write stores this call's elements of a view.
func (t *Tile) Write(field string, v simd.Vec) {
	t.visit(field, simd.Native, func(i int, a simd.Address) { t.StorePart(a, t.step.Part, v.At(i)) })
}

// Update replaces each of this call's vectors in a view. It takes fewer registers than a view to read and one to write.
func (t *Tile) Update(field string, update func(i int, v simd.Vec) simd.Vec) {
	t.visit(field, simd.Native, func(i int, a simd.Address) {
		t.StorePart(a, t.step.Part, update(i, t.LoadPart(a, t.step.Part, 0)))
	})
}

// PrefetchView starts elements of a view on their way to the cache. They lie as many
// bytes ahead of this call's as a field says. Columns gain nothing by that, and skip it.
func (t *Tile) PrefetchView(field, distance string) {
	if t.columns {
		return
	}
	if t.pointers[distance] == nil {
		t.Within(t.Entry, func() { t.pointers[distance] = t.Int(distance) })
	}
	t.visit(field, simd.Native, func(_ int, a simd.Address) {
		if a.Offset%simd.CacheLine == 0 {
			t.Prefetch(a.Indexed(t.pointers[distance]))
		}
	})
}

// NegInf is the fill that no maximum sees.
var NegInf = math.Inf(-1)

// Lanes runs body over the arrays that have a number for each lane, some vectors at a time.
func Lanes(p *simd.Program, body func(*Step)) {
	Loop{Name: "lanes", Count: p.Int(fieldLanes), Steps: []int{MaxStep, 1}, End: RoundUp, Pipelined: p.FewRegisters()}.Run(p, func(s *Step) {
		if !s.Pipelined {
			body(s)
			return
		}
		s.Chains(s.Vectors, func(i int) { body(s.Some(i, 1)) })
	})
}
