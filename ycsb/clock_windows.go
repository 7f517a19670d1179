package ycsb

import (
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Go's clock moves only every 0.5 to 16 ms on Windows, so most operations would take
// no time by it. The performance counter ticks at least once a microsecond.
var (
	kernel         = windows.NewLazySystemDLL("kernel32.dll")
	counter        = kernel.NewProc("QueryPerformanceCounter")
	ticksPerSecond = query(kernel.NewProc("QueryPerformanceFrequency"))
)

// query calls a function that fills in one 64-bit integer, and that cannot fail.
// Call keeps a pointer that is converted in its arguments alive and in place.
func query(function *windows.LazyProc) int64 {
	var n int64
	_, _, _ = function.Call(uintptr(unsafe.Pointer(&n)))
	return n
}

// now returns the time since some fixed moment.
func now() time.Duration {
	ticks := query(counter)
	seconds, rest := ticks/ticksPerSecond, ticks%ticksPerSecond // apart, or the product would overflow
	return time.Duration(seconds)*time.Second + time.Duration(rest*int64(time.Second)/ticksPerSecond)
}
