//go:build purego || noasm || !(amd64 || arm64)

package short

import "github.com/maxshift-go/maxshift/internal/kernel/array"

func vector[T array.Float](function Function, dst, x []T) (lse T) { return portable(function, dst, x) }
