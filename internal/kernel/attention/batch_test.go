package attention

import (
	"runtime"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// alone returns one sequence of a trial as a batch of its own, with no more Keys than its length.
func (c *trial[T]) alone(sequence int) *trial[T] {
	part := func(data []T) []T { return data[sequence*len(data)/c.Batch:][:len(data)/c.Batch] }
	one := c.with(part(c.q), part(c.k), part(c.v))
	one.Batch, one.Keys, one.Lengths, one.grad = 1, c.length(sequence), nil, part(c.grad)
	for _, b := range []*Broadcast{&one.Mask, &one.Bias} {
		if b.Present() {
			b.Array = b.Slice(sequence*b.Sequence, b.Len()-sequence*b.Sequence)
		}
	}
	return one
}

func (c *trial[T]) checkSameBitsAlone(t *testing.T, sequence int) {
	t.Helper()
	for active := range isa.Each {
		together, alone := c.run(), c.alone(sequence).run()
		for k, want := range alone[:4] {
			if !identical(together[k][sequence*len(want):][:len(want)], want) {
				t.Fatalf("%v, %v: %s of sequence %d depends on the batch", active, c, outcomeNames[k], sequence)
			}
		}
	}
}

func TestSameBitsInAnyBatch(t *testing.T) {
	r := kerneltest.Seeded(15)
	for _, s := range []Shape{
		{Batch: 16, Heads: 16, KeyHeads: 1, Queries: 1, Keys: 769, Width: 16, ValueWidth: 16},
		{Batch: 17, Heads: 2, KeyHeads: 2, Queries: 1, Keys: 900, Width: 8, ValueWidth: 8, Packed: true},
		{Batch: 4, Heads: 2, KeyHeads: 2, Queries: 130, Keys: 530, Width: 2, ValueWidth: 2},
	} {
		c := newTrial[float32](r, s)
		c.checkSameBitsAlone(t, 3)
		for range trials(4) {
			c := newTrial[float32](r, s)
			c.setRandomOptions(r)
			c.checkSameBitsAlone(t, r.IntN(s.Batch))
		}
	}
	for range trials(150) {
		if c := randomTrial[float32](r, 1<<20); c.Batch > 1 && c.Queries > 0 {
			c.checkSameBitsAlone(t, r.IntN(c.Batch))
		}
	}
}

// The plan has tasks and threads for the keys that are seen, and no others.
func TestWorkFollowsTheKeysSeen(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	const capacity = 1 << 20
	plan := func(p Problem) (keysOfTasks []int, threads int) {
		f := forward[float32]{Problem: p}
		f.Shape = Shape{Batch: 3, Heads: 1, KeyHeads: 1, Queries: 1, Keys: capacity, Capacity: capacity, Width: 8, ValueWidth: 8}
		keys, threads := f.keysOfSequences(&f.arena, 2)
		f.splitKeys(keys)
		for task := range f.divideQueries(threads) {
			s, _, _ := f.task(task)
			keysOfTasks = append(keysOfTasks, s.keys.len())
		}
		return keysOfTasks, threads
	}
	if keys, threads := plan(Problem{Lengths: []int{5, 2*keysPerSplit + 1, 0}}); threads != 1 || !slices.Equal(keys, []int{5, keysPerSplit, keysPerSplit, 1, 0}) {
		t.Errorf("short sequences have %d threads, and tasks of %v keys", threads, keys)
	}
	if keys, threads := plan(Problem{Window: 100}); threads != 1 || !slices.Equal(keys, []int{100, 100, 100}) {
		t.Errorf("windows have %d threads, and tasks of %v keys", threads, keys)
	}
	if keys, threads := plan(Problem{Lengths: []int{5, capacity, 0}}); threads != 8 || slices.Max(keys) > keysPerSplit {
		t.Errorf("one long sequence has %d threads, and a task of %d keys", threads, slices.Max(keys))
	}
}
