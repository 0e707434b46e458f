package kernel

// lossArgs are the arguments of every form of cross-entropy.
type lossArgs struct {
	Loss
	divisor float64

	losses Array // for each lane, if the Reduction is None and they are wanted
	dx, g  Array // for the gradient
}

// CrossEntropy stores the loss in dst: one number, or one for each lane if the
// reduction is None. A target out of range is an error, before any write. It
// takes no mask and no temperature.
func CrossEntropy(dst Array, in Input, loss Loss) (err error) {
	a, function := lossArgs{Loss: loss, losses: dst}, indexLoss
	if loss.dense() {
		function = denseLoss
	}
	if a.divisor, err = loss.Divisor(in.Layout); err != nil {
		return err
	}
	if total := function.Run(in, &a); loss.Reduction != None {
		dst.Set(0, over(total, a.divisor))
	}
	return nil
}

// CrossEntropyBackward stores the gradient in the logits.
func CrossEntropyBackward(dst, g Array, in Input, loss Loss) (err error) {
	a, function := lossArgs{Loss: loss, dx: dst, g: g}, indexLossBackward
	if loss.dense() {
		function = denseLossBackward
	}
	if a.divisor, err = loss.Divisor(in.Layout); err == nil {
		function.Run(in, &a)
	}
	return err
}

// CrossEntropyWithGradient returns the mean loss for the given classes, and
// stores its gradient in dst. One evaluation gives both.
func CrossEntropyWithGradient(dst Array, in Input, classes []int) (mean float64, err error) {
	a := lossArgs{Loss: Loss{Classes: classes}, dx: dst, g: unitGradient}
	if a.divisor, err = a.Loss.Divisor(in.Layout); err != nil {
		return 0, err
	}
	return over(indexLossWithGradient.Run(in, &a), a.divisor), nil
}

var unitGradient = Floats([]float64{1})

// upstream returns the gradient in a lane's loss.
func (a *lossArgs) upstream(lane int) float64 {
	if a.Reduction == None {
		return a.g.At(lane)
	}
	return over(a.g.At(0), a.divisor)
}
