package softmax

import "github.com/maxshift-go/maxshift/internal/kernel/gen/loop"

// Products in which a zero annuls even an infinity or NaN.

func scale(t *loop.Tile) {
	x, factor := t.Read(xView, 0), t.Lane("scale")
	counts := t.Hoist("counts", func() Vec { return t.Nonzero(factor) })
	t.Write(dstView, t.MaskedMul(t.Both(counts, t.Nonzero(x)), x, factor))
}

func products(t *loop.Tile) Vec {
	x, y := t.Read(xView, 0), t.Read(yView, 0)
	return t.MaskedMul(t.Nonzero(x), x, y)
}

func multiply(t *loop.Tile) { t.Write(dstView, products(t)) }

func dot(t *loop.Tile) { t.AddTo(t.Sum("total"), products(t)) }

// axpby is the plain sum of products.
func axpby(t *loop.Tile) {
	t.Write(dstView, t.MulAdd(t.Read(xView, 0), t.Lane("scale"), t.Mul(t.Read(yView, 0), t.Lane("yScale"))))
}
