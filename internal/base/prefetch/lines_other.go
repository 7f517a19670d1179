//go:build !amd64 && !arm64

package prefetch

import "unsafe"

func lines(_ unsafe.Pointer, _, _ uintptr) {}

func firstLines(*[]byte, int) {}
