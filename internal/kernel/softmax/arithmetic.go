package softmax

// scale stores x times its lane's scale, which is zero where either is.
func (w *worker[T]) scale(dst, x view[T], scale *perLane[T]) {
	w.args.scale = scale
	w.overElements(w.overTile.scale, dst, x, x)
}

// axpby stores a·x + b·y.
func (w *worker[T]) axpby(dst view[T], a *perLane[T], x view[T], b *perLane[T], y view[T]) {
	w.args.scale, w.args.yScale = a, b
	w.overElements(w.overTile.axpby, dst, x, y)
}

// multiply stores x·y, which is zero where x is.
func (w *worker[T]) multiply(dst, x, y view[T]) { w.overElements(w.overTile.multiply, dst, x, y) }

// dot sums x·y, leaving out the zeros of x.
func (w *worker[T]) dot(total *sums[T], x, y view[T]) {
	w.args.total = total
	w.overElements(w.overTile.dot, x, x, y)
	w.recordTotal(total)
}

// timesUnlessZero returns a·b, which is zero if a is, whatever b holds.
func timesUnlessZero[T Float](a, b T) T {
	if a == 0 {
		return 0
	}
	return a * b
}
