package softmax

import (
	"sync"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// convertPiece is the elements that are converted at a time, so that any copy
// on the way stays in the cache.
const convertPiece = 4 << 10

// A conversion is parallel.Job.
type conversion struct {
	dst, x Array
	strips [parallel.MaxThreads]pass.Strip
}

var idleConversions = sync.Pool{New: func() any { return new(conversion) }}

// Convert rounds x, once, into dst, which has its length.
func Convert(dst, x Array) {
	c := idleConversions.Get().(*conversion)
	c.dst, c.x = dst, x
	parallel.Run(c, array.CeilDiv(x.Len(), convertPiece), parallel.Threads(x.Len()/4))
	c.dst, c.x = absent, absent
	idleConversions.Put(c)
}

func (c *conversion) Do(thread parallel.Worker) {
	for piece := range thread.Tasks {
		offset := piece * convertPiece
		n := min(convertPiece, c.x.Len()-offset)
		c.strips[thread.ID()].Convert(c.dst.Slice(offset, n), c.x.Slice(offset, n))
	}
}
