package softmax

import "github.com/maxshift-go/maxshift/internal/kernel/tile"

// A cross-entropy takes no temperature. A masked class is one whose logit is
// −Inf, and which gets no smoothing. A target out of range is an error, before
// any write.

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
// stores its gradient in dx.
func CrossEntropyWithGradient(dx Array, in Input, classes []int) (mean float64, err error) {
	return (&lossArgs{Loss: Loss{Classes: classes}, dx: dx}).run(in)
}

// lossArgs are the arguments of every form of cross-entropy.
type lossArgs struct {
	Loss
	dst, dx Array
	gain    float64 // of each lane's loss in the reduced one
}

func (a *lossArgs) run(in Input) (reduced float64, err error) {
	divisor, err := a.Divisor(in.Layout)
	if err != nil {
		return 0, err
	}
	functions := &indexLoss
	if a.gain = Over(1, divisor); a.dense() {
		functions = &denseLoss
	}
	if a.dx.Present() {
		return Over(functions.withGradient.Run(in, a), divisor), nil
	}
	return Over(functions.alone.Run(in, a), divisor), nil
}

// lossFunctions are a form of cross-entropy. Its last step is the gradient's.
type lossFunctions struct{ alone, withGradient *tile.Function[lossArgs] }

func newLossFunctions(single tile.Steps[float32, lossArgs], double tile.Steps[float64, lossArgs]) lossFunctions {
	last := len(single) - 1
	return lossFunctions{tile.NewFunction(single[:last], double[:last]), tile.NewFunction(single, double)}
}

// emitLosses records the losses of a tile's lanes.
func emitLosses[T Float](t *tile.Tile[T], a *lossArgs, losses []float64) {
	if a.Reduction == None {
		for k, loss := range losses {
			a.dst.Set(t.Lane+k, loss)
		}
		return
	}
	total := t.Total
	for ; len(losses) >= 4; losses = losses[4:] {
		total = total.Plus((losses[0] + losses[1]) + (losses[2] + losses[3]))
	}
	for _, loss := range losses {
		total = total.Plus(loss)
	}
	t.Total = total
}
