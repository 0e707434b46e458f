package maxshift

import (
	"fmt"
	"unsafe"
)

type element interface{ Float | ~uint16 }

// checkLane panics unless dst can take a function of the one lane x.
func checkLane[E element](dst, x []E) {
	if len(dst) != len(x) {
		panic(fmt.Sprintf("maxshift: dst has %d elements, but x has %d", len(dst), len(x)))
	}
	checkOverlap("dst", dst, "x", x)
}

// checkMap panics unless dst and src both have l's size, and can be used together.
func checkMap[E element](dst []E, name string, src []E, l Layout) {
	_, size := l.counts()
	checkLength(name, len(src), size, l)
	checkLength("dst", len(dst), size, l)
	checkOverlap("dst", dst, name, src)
}

// checkReduction panics unless full has l's size, and reduced an element for
// each lane, and they can be used together.
func checkReduction[E element](reducedName string, reduced []E, fullName string, full []E, l Layout) {
	lanes, size := l.counts()
	checkLength(fullName, len(full), size, l)
	checkLength(reducedName, len(reduced), lanes, l)
	checkOverlap(reducedName, reduced, fullName, full)
}

func checkLength(name string, got, want int, l Layout) {
	if got != want {
		panic(fmt.Sprintf("maxshift: %s has %d elements, but layout %+v needs %d", name, got, l, want))
	}
}

// checkOverlap panics unless a and b are the same elements or have none in common.
func checkOverlap[E element](aName string, a []E, bName string, b []E) {
	if len(a) == 0 || len(b) == 0 || &a[0] == &b[0] && len(a) == len(b) {
		return
	}
	if uintptr(unsafe.Pointer(&a[0])) <= uintptr(unsafe.Pointer(&b[len(b)-1])) &&
		uintptr(unsafe.Pointer(&b[0])) <= uintptr(unsafe.Pointer(&a[len(a)-1])) {
		panic("maxshift: " + aName + " and " + bName + " overlap, but are not the same slice")
	}
}
