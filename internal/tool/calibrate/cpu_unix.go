//go:build unix

package calibrate

import (
	"syscall"
	"time"
)

// workClock returns the process's CPU time, which leaves out waits for the disk.
func workClock() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only on wrong arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
