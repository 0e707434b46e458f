package kernel

// CrossEntropy stores the loss in dst: one number, or one for each lane if the
// reduction is None. A target out of range is an error, before any write. It
// takes no mask and no temperature.
func CrossEntropy(dst Array, in Input, loss Loss) (err error) {
	j := job{function: indexLoss, dst: dst, in: in, loss: loss}
	if loss.dense() {
		j.function = denseLoss
	}
	if j.divisor, err = loss.divisor(in.Layout); err != nil {
		return err
	}
	if total := j.run(); loss.Reduction != None {
		dst.Set(0, over(total, j.divisor))
	}
	return nil
}

// CrossEntropyBackward stores the gradient in the logits, given the gradient g
// in CrossEntropy's result.
func CrossEntropyBackward(dst, g Array, in Input, loss Loss) (err error) {
	j := job{function: indexLossBackward, dst: dst, g: g, in: in, loss: loss}
	if loss.dense() {
		j.function = denseLossBackward
	}
	if j.divisor, err = loss.divisor(in.Layout); err == nil {
		j.run()
	}
	return err
}

// CrossEntropyWithGradient returns the mean loss for the given classes, and
// stores its gradient in dst. One evaluation gives both.
func CrossEntropyWithGradient(dst Array, in Input, classes []int) (mean float64, err error) {
	j := job{function: indexLossWithGradient, dst: dst, g: unitGradient, in: in, loss: Loss{Classes: classes}}
	if j.divisor, err = j.loss.divisor(in.Layout); err != nil {
		return 0, err
	}
	return over(j.run(), j.divisor), nil
}

var unitGradient = Floats([]float64{1})

// emit records a lane's loss.
func (w *worker[T]) emit(lane int, loss float64) {
	if w.loss.Reduction == None {
		w.dst.Set(lane, loss)
	} else {
		w.total = w.total.Plus(loss)
	}
}

// upstream returns the gradient in a lane's loss.
func (w *worker[T]) upstream(lane int) float64 {
	if w.loss.Reduction == None {
		return w.g.At(lane)
	}
	return over(w.g.At(0), w.divisor)
}
