//go:build linux || darwin

package kerneltest

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Fenced returns room for at least n elements, with an unreadable page right
// before it and another right after.
func Fenced[T array.Float](t *testing.T, n int) []T {
	page, size := os.Getpagesize(), array.KindOf[T]().Size()
	room := array.RoundUp(n*size, page)
	all, err := unix.Mmap(-1, 0, room+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err == nil {
		err = unix.Mprotect(all[page:][:room], unix.PROT_READ|unix.PROT_WRITE)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(all) })
	return unsafe.Slice((*T)(unsafe.Pointer(&all[page])), room/size)
}
