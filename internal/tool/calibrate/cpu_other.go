//go:build !unix

package calibrate

import "time"

var started = time.Now()

// workClock is the wall clock here, as the CPU time moves in steps longer than a small merge.
func workClock() time.Duration { return time.Since(started) }
