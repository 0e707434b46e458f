package tile

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// Add stores x + y. All three are float32, or all are float64. x has the length of
// dst, and so has y, unless it is one element that is added to all.
func Add(dst, x, y array.Array) { applyToElements(&activeMoves(dst).add, dst, x, y) }

// Multiply is Add for x·y, where zero times anything is zero.
func Multiply(dst, x, y array.Array) { applyToElements(&activeMoves(dst).multiply, dst, x, y) }

func activeMoves(a array.Array) *moves { return table.Active().movesOf(a.Kind()) }

func applyToElements(operation *binary, dst, x, y array.Array) {
	in := array.AsLane(x)
	Run(NewPlan(in.Layout, &arithmeticSizes), &in, arithmetic, &arithmeticArgs{operation, dst, y})
}

type arithmeticArgs struct {
	operation *binary
	dst, y    array.Array
}

var arithmeticSizes = Elementwise(16<<10, 0.25)

var arithmetic = []Step[Bare, struct{}, arithmeticArgs]{{
	Sweep: func(t *Bare, _ *struct{}, a *arithmeticArgs) {
		microkernel, y := a.operation.withScalars, a.y
		if y.Len() > 1 {
			microkernel, y = a.operation.withRows, y.Slice(t.Offset, t.N)
		}
		t.args.dst, t.args.x, t.args.y = a.dst.Slice(t.Offset, t.N).Bytes(), t.Input.X.Slice(t.Offset, t.N).Bytes(), y.Bytes()
		t.args.rows, t.args.n = 1, t.N
		microkernel(&t.args)
	},
}}
