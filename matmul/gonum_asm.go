//go:build amd64 && !noasm && !gccgo && !safe

package matmul

const gonumHasAssembly = true
