package softmax

// In a cross-entropy, a masked class is one whose logit is −Inf, and which gets no
// smoothing. A target out of range is an error, before any write.

// CrossEntropy stores the loss in dst: one number, or one for each lane if the
// reduction is None.
func CrossEntropy(dst Array, in Input, loss Loss) error {
	return CrossEntropyAndGradient(dst, absent, in, loss)
}

// CrossEntropyAndGradient also stores in dx the gradient of the loss, or of each lane's.
func CrossEntropyAndGradient(dst, dx Array, in Input, loss Loss) error {
	a := lossArgs{Loss: loss, dst: dst, dx: dx}
	reduced, err := a.run(in)
	if err == nil && loss.Reduction != None {
		dst.Set(0, reduced)
	}
	return err
}

// CrossEntropyWithGradient returns the mean loss for the given classes, and
// stores its gradient in dx unless that is absent.
func CrossEntropyWithGradient(dx Array, in Input, classes []int) (mean float64, err error) {
	return (&lossArgs{Loss: Loss{Classes: classes}, dx: dx}).run(in)
}

// lossArgs are the arguments of every form of cross-entropy.
type lossArgs struct {
	Loss
	dst, dx Array
	scale   float64 // of each lane's loss in the reduced one
}

func (a *lossArgs) run(in Input) (reduced float64, err error) {
	divisor, err := a.Divisor(in.Layout)
	if err != nil {
		return 0, err
	}
	a.scale = Over(1, divisor)
	var total float64
	switch {
	case a.dense() && a.dx.Present():
		total = denseLossAndGradient.run(in, a)
	case a.dense():
		total = denseLoss.run(in, a)
	case a.dx.Present():
		total = indexLossAndGradient.run(in, a)
	default:
		total = indexLoss.run(in, a)
	}
	return Over(total, divisor), nil
}

// storeLosses stores the losses of a tile's lanes, or adds them to its Total.
func storeLosses[T Float](w *worker[T], a *lossArgs, losses []float64) {
	if a.Reduction == None {
		for k, loss := range losses {
			a.dst.Set(w.FirstLane+k, loss)
		}
		return
	}
	total := w.Total
	for ; len(losses) >= 4; losses = losses[4:] {
		total = total.Plus((losses[0] + losses[1]) + (losses[2] + losses[3]))
	}
	for _, loss := range losses {
		total = total.Plus(loss)
	}
	w.Total = total
}
