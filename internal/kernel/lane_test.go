package kernel

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/short"
)

const maxShortLane = short.MaxLength

func lane[T Float](x []T) Input { return array.Lane(x) }
