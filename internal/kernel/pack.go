package kernel

// ready packs a fetched view if the plan says so.
func (w *worker[T]) ready(v view[T]) view[T] {
	if w.plan.geometry == packed {
		if w.short() {
			spare := w.squares()
			copy(spare.data, v.data[:w.tile.length])
			v = spare
		}
		buffer := w.buffer()
		w.transpose(w.engine.pack, view[T]{buffer.data, w.tile.pitch}, v)
		v = buffer
	}
	w.resetFrame()
	return v
}

// short tells whether a packed tile's rows fall short of whole squares.
func (w *worker[T]) short() bool { return w.tile.lanes < w.tile.pitch*w.plan.Inner }

// squares returns scratch memory for a packed tile's rows and the spare ones.
func (w *worker[T]) squares() view[T] {
	length := w.plan.N * w.plan.Inner
	return view[T]{w.scratch.take(w.tile.pitch * length), length}
}

// transpose runs pack or unpack. The spare lanes hold nothing of use.
func (w *worker[T]) transpose(pass func(*frame[T]), dst, x view[T]) {
	w.f.lanes, w.f.n = w.tile.pitch, w.plan.N*w.plan.Inner
	w.apply(pass, dst, x)
}
