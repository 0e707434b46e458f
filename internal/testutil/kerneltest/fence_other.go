//go:build !linux && !darwin

package kerneltest

import (
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Fenced skips the test, as pages cannot be made unreadable here.
func Fenced[T array.Float](t *testing.T, _ int) []T {
	t.Skip("needs mprotect")
	return nil
}
