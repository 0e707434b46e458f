//go:build !purego && !noasm

package kerneltest

import "runtime"

// takeStatus returns the MXCSR register, and clears its sticky flags.
func takeStatus() (flags uint32)

// Subnormals tells whether f, on this goroutine, gave any instruction a subnormal
// operand, and whether any result underflowed. Products of either kind are slow on Intel.
func Subnormals(f func()) (operand, result bool) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	takeStatus()
	f()
	flags := takeStatus()
	return flags&(1<<1) != 0, flags&(1<<4) != 0
}
