package logaddexp

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// args are the arguments of every microkernel. The slices have at least n elements.
type args[T array.Float] struct {
	dst, xShare, yShare, x, y []T
	n                         int
}

// kernels are what an instruction set provides for one type.
type kernels[T array.Float] struct{ sum, sumAndShares, gradient func(*args[T]) }

var singles, doubles = newTable(install32), newTable(install64)

func newTable[T array.Float](install func(*kernels[T], isa.ISA)) *isa.Table[kernels[T]] {
	return isa.NewTable(func(k *kernels[T], set isa.ISA) {
		*k = kernels[T]{
			sum:          func(a *args[T]) { logAddExp(a, false) },
			sumAndShares: func(a *args[T]) { logAddExp(a, true) },
			gradient:     timesShare[T],
		}
		install(k, set)
	})
}

func logAddExp[T array.Float](a *args[T], withShares bool) {
	scale := ShareScale(array.KindOf[T]())
	scaleBits := math.Ilogb(scale)
	for i := range a.n {
		x, y := float64(a.x[i]), float64(a.y[i])
		larger := max(x, y)
		scaled := dd.Exp(dd.Gap(min(x, y), larger), scaleBits)
		t := scaled.Scale(1 / scale)
		a.dst[i] = T(larger + dd.Log1p(t))
		if !withShares {
			continue
		}
		major, minor := scale/(1+t.Hi), scaled.Hi/(1+t.Hi)
		switch {
		case math.IsInf(larger, -1):
			major, minor = 0, 0
		case x < y:
			major, minor = minor, major
		}
		a.xShare[i], a.yShare[i] = T(major), T(minor)
	}
}

// timesShare takes the gradient in x and the share in y.
func timesShare[T array.Float](a *args[T]) {
	scale := ShareScale(array.KindOf[T]())
	for i := range a.n {
		switch g, share := float64(a.x[i]), float64(a.y[i]); {
		case share == 0:
			a.dst[i] = 0
		case math.Abs(g) > scale: // the scaled product could overflow
			a.dst[i] = T(g / scale * share)
		default:
			a.dst[i] = T(g * share / scale)
		}
	}
}
