//go:build amd64 || arm64

package prefetch

import "unsafe"

// lines prefetches the byte at p, every step-th of the n that start there, and the last.
//
//go:noescape
func lines(p unsafe.Pointer, n, step uintptr)

// firstLines prefetches the first byte of each of n slices, n > 0.
//
//go:noescape
func firstLines(slices *[]byte, n int)
