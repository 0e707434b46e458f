package main

import (
	"io"
	"testing"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

func TestOneShortEpochLearnsMostDigits(t *testing.T) {
	data := digits.Data{Train: firstDigits(1200), Validation: must(embeddedDigits()).Validation.FirstOfEachClass(20)}
	if got := must(fit(data, 1, 1, io.Discard)).accuracy(); got < 0.75 {
		t.Errorf("the accuracy is %v, want at least 0.75, where guessing gives 0.1", got)
	}
}
