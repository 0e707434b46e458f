package op_test

import (
	"fmt"
	"log"
	"math"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/op"
)

// The forward algorithm of a left-to-right hidden Markov model. Impossible
// transitions are −Inf, and so at first are whole states. The gradient of the
// log-likelihood is the expected number of times each transition is taken.
func Example_hiddenMarkovModel() {
	logs := func(p ...float64) []float64 {
		for i := range p {
			p[i] = math.Log(p[i])
		}
		return p
	}
	g := gorgonia.NewGraph()
	transitions := named(g, "transitions", logs(
		0.5, 0, 0,
		0.5, 0.5, 0,
		0, 0.5, 1,
	), 3, 3)
	emissions := []*gorgonia.Node{ // of each symbol, by state
		named(g, "symbol 0", logs(0.9, 0.5, 0.1), 3),
		named(g, "symbol 1", logs(0.1, 0.5, 0.9), 3),
	}
	observed := []int{0, 0, 1, 1}

	// The transitions are (to, from), so that alpha, by state, broadcasts over their rows.
	alpha := gorgonia.Must(gorgonia.Add(named(g, "start", logs(1, 0, 0), 3), emissions[observed[0]]))
	for _, symbol := range observed[1:] {
		arriving := gorgonia.Must(op.LogSumExpOptions{Bias: transitions}.LogSumExp(alpha, 1))
		alpha = gorgonia.Must(gorgonia.Add(arriving, emissions[symbol]))
	}
	likelihood := gorgonia.Must(op.LogSumExp(alpha))
	counts, err := gorgonia.Grad(likelihood, transitions)
	if err != nil {
		log.Fatal(err)
	}

	run(g)
	fmt.Printf("%.4f\n%.2f\n", likelihood.Value().Data(), counts[0].Value().Data())
	// Output:
	// -1.5729
	// [0.41 0.00 0.00 1.00 0.38 0.00 0.00 0.78 0.44]
}
