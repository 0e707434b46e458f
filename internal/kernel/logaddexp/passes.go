package logaddexp

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// A frame is the argument of every pass. Its slices have n elements.
type frame[T array.Float] struct {
	dst, xShare, yShare, x, y []T
	n                         int
}

// passes are what an instruction set provides for one type.
type passes[T array.Float] struct{ add, addAndShare, weigh func(*frame[T]) }

var (
	singles = isa.NewTable(func(k *passes[float32], t isa.ISA) {
		*k = portable[float32]()
		install32(k, t)
	})
	doubles = isa.NewTable(func(k *passes[float64], t isa.ISA) {
		*k = portable[float64]()
		install64(k, t)
	})
)

func portable[T array.Float]() passes[T] {
	return passes[T]{
		add:         func(f *frame[T]) { logAddExp(f, false) },
		addAndShare: func(f *frame[T]) { logAddExp(f, true) },
		weigh:       weighShares[T],
	}
}

func logAddExp[T array.Float](f *frame[T], withShares bool) {
	lift := Lift(array.KindOf[T]())
	liftBits := math.Ilogb(lift)
	for i := range f.n {
		x, y := float64(f.x[i]), float64(f.y[i])
		larger := max(x, y)
		lifted := dd.Exp(dd.Gap(min(x, y), larger), liftBits)
		term := lifted.Scale(1 / lift)
		f.dst[i] = T(larger + dd.Log1p(term))
		if !withShares {
			continue
		}
		major, minor := lift/(1+term.Hi), lifted.Hi/(1+term.Hi)
		switch {
		case math.IsInf(larger, -1):
			major, minor = 0, 0
		case x < y:
			major, minor = minor, major
		}
		f.xShare[i], f.yShare[i] = T(major), T(minor)
	}
}

// weighShares takes the gradient in x and the share in y.
func weighShares[T array.Float](f *frame[T]) {
	lift := Lift(array.KindOf[T]())
	for i := range f.n {
		switch g, share := float64(f.x[i]), float64(f.y[i]); {
		case share == 0:
			f.dst[i] = 0
		case math.Abs(g) > lift: // the lifted product could overflow
			f.dst[i] = T(g / lift * share)
		default:
			f.dst[i] = T(g * share / lift)
		}
	}
}
