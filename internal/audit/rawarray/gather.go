package rawarray

import (
	"cmp"
	"fmt"
	"io"
	"slices"
)

const (
	blockBytes      = 16 << 20 // of vectors gathered at a time
	maxBlockVectors = 1 << 16
	maxGapBytes     = 4 << 10 // cheaper to read through than to skip
	maxReadBytes    = 1 << 20
)

// A gatherer reads the bytes of vectors that lie scattered in a file. It fills a
// block of vectors class by class, as there neighbouring vectors lie together.
type gatherer struct {
	src     io.ReaderAt
	width   int // bytes in a value
	classes axis
	others  []axis

	next, vectors int64
	block, unread []byte
	offsets       []vectorOffset
	scratch       []byte
}

// An axis has its elements stride bytes apart.
type axis struct {
	length int
	stride int64
}

// A vectorOffset ties a vector of the block to the offset of its first class.
type vectorOffset struct {
	vector int
	offset int64
}

func newGatherer(l Layout, classAxis int) *gatherer {
	g := &gatherer{width: l.Type.Size()}
	axes, stride := make([]axis, len(l.Shape)), int64(g.width)
	for i := range axes {
		if !l.Fortran {
			i = len(axes) - 1 - i
		}
		axes[i] = axis{l.Shape[i], stride}
		stride *= int64(l.Shape[i])
	}
	g.classes = axes[classAxis]
	g.others = slices.Delete(axes, classAxis, classAxis+1)
	g.vectors = stride / int64(g.width) / int64(g.classes.length)
	return g
}

// inOrder reports whether the vectors lie one after another already.
func (g *gatherer) inOrder() bool {
	stride := int64(g.width)
	for _, a := range slices.Backward(append(slices.Clip(g.others), g.classes)) {
		if a.length > 1 && a.stride != stride {
			return false
		}
		stride *= int64(a.length)
	}
	return true
}

func (g *gatherer) Read(p []byte) (int, error) {
	if len(g.unread) == 0 {
		if g.next == g.vectors {
			return 0, io.EOF
		}
		fit := min(max(1, blockBytes/(g.classes.length*g.width)), maxBlockVectors)
		if err := g.gather(int(min(int64(fit), g.vectors-g.next))); err != nil {
			return 0, err
		}
	}
	n := copy(p, g.unread)
	g.unread = g.unread[n:]
	return n, nil
}

// gather fills the block with the next n vectors.
func (g *gatherer) gather(n int) error {
	g.offsets = g.offsets[:0]
	for i := range n {
		g.offsets = append(g.offsets, vectorOffset{i, g.offsetOf(g.next + int64(i))})
	}
	slices.SortFunc(g.offsets, func(p, q vectorOffset) int { return cmp.Compare(p.offset, q.offset) })
	size := n * g.classes.length * g.width
	g.block = slices.Grow(g.block[:0], size)[:size]
	for rest := g.offsets; len(rest) > 0; {
		run := leadingRun(rest)
		if err := g.gatherRun(run); err != nil {
			return err
		}
		rest = rest[len(run):]
	}
	g.next, g.unread = g.next+int64(n), g.block
	return nil
}

func (g *gatherer) offsetOf(vector int64) (offset int64) {
	for _, a := range slices.Backward(g.others) {
		offset, vector = offset+vector%int64(a.length)*a.stride, vector/int64(a.length)
	}
	return offset
}

// leadingRun returns as many of the sorted offsets as one read should cover.
func leadingRun(offsets []vectorOffset) []vectorOffset {
	for i := 1; i < len(offsets); i++ {
		if offsets[i].offset-offsets[i-1].offset > maxGapBytes || offsets[i].offset-offsets[0].offset > maxReadBytes {
			return offsets[:i]
		}
	}
	return offsets
}

// gatherRun reads one class of the run at a time, or several if they lie close.
func (g *gatherer) gatherRun(run []vectorOffset) error {
	classes, stride := g.classes.length, g.classes.stride
	start := run[0].offset
	span := run[len(run)-1].offset - start + int64(g.width)
	perRead := 1
	if stride-span <= maxGapBytes {
		perRead += int(maxReadBytes / stride)
	}
	for first := 0; first < classes; first += perRead {
		n := min(perRead, classes-first)
		size := int(span + int64(n-1)*stride)
		g.scratch = slices.Grow(g.scratch[:0], size)[:size]
		if got, err := g.src.ReadAt(g.scratch, start+int64(first)*stride); got < size {
			return fmt.Errorf("reading class %d: %w", first, err)
		}
		for _, p := range run {
			dst := g.block[(p.vector*classes+first)*g.width:]
			for i := range n {
				copy(dst[i*g.width:][:g.width], g.scratch[p.offset-start+int64(i)*stride:])
			}
		}
	}
	return nil
}
