package accuracy_test

import (
	"fmt"

	"github.com/maxshift-go/maxshift/accuracy"
)

func ExampleAudit() {
	audit := accuracy.NewAudit(accuracy.FP16)
	for _, logits := range [][]float64{{1, 2, 3}, {12, 9.5, -4}} {
		audit.Add(logits)
	}
	r := audit.Result()
	fmt.Println(r.Float32Sums.Survives, r.Survives, r.BasicOverflows, r.ShiftedOverflows)
	// Output: true true 1 0
}

func ExampleAlgorithm_Softmax() {
	x, g := []float64{1000, 1000}, make([]float64, 2)
	for _, alg := range []accuracy.Algorithm{accuracy.Basic, accuracy.Shifted, accuracy.DivisionFreeShifted} {
		lse := alg.Softmax(accuracy.FP16, g, x)
		fmt.Printf("%v: %v %.3f\n", alg, lse, g)
	}
	// Output:
	// basic: +Inf [NaN NaN]
	// shifted: 1000.5 [0.500 0.500]
	// division-free shifted: 1000.5 [0.606 0.606]
}

func ExampleAlgorithm_LogSumExpBound() {
	b := accuracy.Shifted.LogSumExpBound(accuracy.FP16, []float64{1000, 1000})
	fmt.Printf("%.4f u as published, %.4f u restored\n", b.Published, b.Restored)
	// Output: 0.0027 u as published, 1.0027 u restored
}

func ExampleNewFormat() {
	tf32, err := accuracy.NewFormat(11, -126, 127)
	if err != nil {
		panic(err)
	}
	fmt.Println(tf32, tf32.Round(100_001), accuracy.FP16.Round(100_001))
	// Output: p11emin-126emax127 100032 +Inf
}
