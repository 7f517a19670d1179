package engine

import "unsafe"

// appendMayChange reports whether appending to dst can overwrite key. The addresses are
// only compared, and nothing between their reads can move a stack.
func appendMayChange(dst, key []byte) bool {
	spare := dst[len(dst):cap(dst)]
	spareAt := uintptr(unsafe.Pointer(unsafe.SliceData(spare)))
	keyAt := uintptr(unsafe.Pointer(unsafe.SliceData(key)))
	return spareAt < keyAt+uintptr(len(key)) && keyAt < spareAt+uintptr(len(spare))
}
