package scratch

import (
	"runtime"
	"slices"
	"sync"
	"testing"
	"unsafe"
)

func TestSlicesAreAlignedAndApart(t *testing.T) {
	var a Arena
	var all [][]int32
	for i, n := range []int{1, 0, 15, 16, 17, 9000, 3, 70000, largeSize / 4, largeSize/4 + 1, 5} {
		s := Take[int32](&a, n)
		if len(s) != n || uintptr(unsafe.Pointer(unsafe.SliceData(s)))%cacheLine != 0 {
			t.Errorf("asked for %d elements, and got %d at %p", n, len(s), s)
		}
		for j := range s {
			s[j] = int32(i)
		}
		all = append(all, s)
	}
	for i, s := range all {
		if slices.ContainsFunc(s, func(v int32) bool { return v != int32(i) }) {
			t.Errorf("slice %d was overwritten", i)
		}
	}
}

func TestFreeToKeepsEarlierSlices(t *testing.T) {
	var a Arena
	kept := Take[byte](&a, 100)
	mark := a.Mark()
	freed := Take[byte](&a, 100)
	a.FreeTo(mark)
	if again := Take[byte](&a, 100); &again[0] != &freed[0] || &again[0] == &kept[0] {
		t.Errorf("got %p after freeing %p and keeping %p", again, freed, kept)
	}
}

func TestSizeClassesWasteAnEighthAtMost(t *testing.T) {
	for size := largeSize; size < 1<<30; size += size/37 + 1 {
		idle, rounded := sizeClass(size)
		if again, same := sizeClass(rounded); rounded < size || rounded > size+size/8 || again != idle || same != rounded {
			t.Fatalf("%d bytes are rounded to %d, and those to %d", size, rounded, same)
		}
	}
}

func TestABusyArenaLetsGoOfLargeSlices(t *testing.T) {
	alive := func() uint64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	var a Arena
	before := alive()
	Take[byte](&a, 32<<20)
	a.Free()
	if after := alive(); after > before+largeSize {
		t.Errorf("%d bytes stay alive", after-before)
	}
	Take[byte](&a, 1)
}

func TestConcurrentGetsGiveEachTypeItsOwn(t *testing.T) {
	type first struct{ n int }
	type second struct{ n int }
	var users sync.WaitGroup
	for range 4 {
		users.Add(1)
		go func() {
			defer users.Done()
			for range 100 {
				a, b := Get[first](), Get[second]()
				if a.n == 2 || b.n == 1 {
					t.Errorf("got %v and %v", a, b)
				}
				a.n, b.n = 1, 2
				Put(a)
				Put(b)
			}
		}()
	}
	users.Wait()
}
