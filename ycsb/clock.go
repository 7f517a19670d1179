//go:build !windows

package ycsb

import "time"

var epoch = time.Now()

// now returns the time since some fixed moment. It reads one clock, where time.Now reads two.
func now() time.Duration { return time.Since(epoch) }
