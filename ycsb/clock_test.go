package ycsb

import (
	"testing"
	"time"
)

func TestTheClockMovesInStepsFinerThanAnOperation(t *testing.T) {
	// One fine step shows it, however often the thread is put aside.
	for range 1000 {
		start := now()
		step := now() - start
		for step == 0 {
			step = now() - start
		}
		if step > 0 && step < 100*time.Microsecond {
			return
		}
	}
	t.Error("every step of the clock was 100 µs or more")
}
