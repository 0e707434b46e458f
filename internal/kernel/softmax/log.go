package softmax

// logOfSum takes the logarithm of each sum. The largest exponential stays out of
// it, as the 1 of log1p.
func (w *worker[T]) logOfSum(log *logSums[T], sum *expSums[T], maximum *maxima[T]) {
	w.args.log, w.args.sum, w.args.max = log, sum, maximum
	w.overLanes(w.kernels.logOfSum)
}

// subtractLog stores the log-softmax, (x − max)/temperature − log.
func (w *worker[T]) subtractLog(dst, x view[T], maximum *maxima[T], log *logSums[T]) {
	x = w.lessOffset(x, maximum)
	w.args.max, w.args.log = maximum, log
	w.overElements(w.overTile.subtractLog, dst, x, x)
}

// dotLogSoftmax sums c times the log-softmax of x, leaving out the zeros of c.
func (w *worker[T]) dotLogSoftmax(total *sums[T], c, x view[T], maximum *maxima[T], log *logSums[T]) {
	x = w.lessOffset(x, maximum)
	w.args.total, w.args.max, w.args.log = total, maximum, log
	w.overElements(w.overTile.dotLogSoftmax, x, x, c)
	w.recordTotal(total)
}
