package op_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/op"
)

// Entropy is the cross-entropy of a distribution with itself. Written as
// −Σ p·log p it would be NaN here, since a barred action has 0·(−Inf).
func Example_entropy() {
	must := gorgonia.Must
	g := gorgonia.NewGraph()
	logits := named(g, "logits", []float64{0, 0, 5, 1, 2, 3}, 2, 3)
	allowed := named(g, "allowed", []bool{true, true, false, false, true, true}, 2, 3)

	p := must(op.SoftmaxOptions{Mask: allowed}.Softmax(logits))
	entropy := must(op.CrossEntropyOptions{Mask: allowed}.CrossEntropy(logits, p))

	grads, err := gorgonia.Grad(entropy, logits)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Printf("%.4f %.4f\n", entropy.Value().Data(), withoutNegativeZeros(grads[0]))
	// Output: 0.6377 [0.0000 0.0000 0.0000 0.0000 0.0983 -0.0983]
}

// In distillation a student learns a teacher's distribution.
func ExampleKLOptions_KL() {
	g := gorgonia.NewGraph()
	teacher := named(g, "teacher", []float64{0, 0, 5}, 1, 3)
	student := named(g, "student", []float64{0, 1, 9}, 1, 3)
	allowed := named(g, "allowed", []bool{true, true, false}, 3)

	kl := gorgonia.Must(op.KLOptions{Mask: allowed}.KL(student, teacher))

	grads, err := gorgonia.Grad(kl, student)
	if err != nil {
		log.Fatal(err)
	}
	run(g)
	fmt.Printf("%.4f %.4f\n", kl.Value().Data(), withoutNegativeZeros(grads[0]))
	// Output: 0.1201 [-0.2311 0.2311 0.0000]
}

func withoutNegativeZeros(n *gorgonia.Node) (values []float64) {
	for _, v := range n.Value().Data().([]float64) {
		values = append(values, v+0)
	}
	return values
}
