// Package kernel has no code. Its folders hold all the fast arithmetic.
package kernel

//go:generate go -C gen run .
