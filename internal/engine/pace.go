package db

import (
	"fmt"
	"time"
)

// Writers are slowed from slowPressure on level 0, and stopped from stopPressure.
const (
	slowPressure = 2
	stopPressure = 4
	// slowestBytesPerSecond is the rate that is left just before the stop.
	slowestBytesPerSecond = 16 << 20
)

// pace delays a writer that has written sizeBytes, the more the further background work
// has fallen behind. filled is how much of the active memtable is in use, from 0 to 1.
func (s *scheduler) pace(sizeBytes int, filled float64) {
	const maxDelay = 100 * time.Millisecond
	s.mu.Lock()
	delay := min(max(s.delayForMerges(sizeBytes), s.delayForFlush(filled)), maxDelay)
	s.counters.StallNanos += int64(delay)
	s.mu.Unlock()
	if delay == 0 {
		return
	}
	select {
	case <-time.After(delay):
	case <-s.ctx.Done():
	}
}

// delayForMerges is called with s.mu held.
func (s *scheduler) delayForMerges(sizeBytes int) time.Duration {
	behind := min((s.pressure-slowPressure)/(stopPressure-slowPressure), 1)
	if behind <= 0 || len(s.jobs) == 0 {
		return 0
	}
	return time.Duration(behind * behind * float64(sizeBytes) / slowestBytesPerSecond * float64(time.Second))
}

// delayForFlush spreads the wait for a flush over the end of the last free memtable. That
// costs a little speed, and so is done only beside a merge of a whole tree, which makes
// flushes slower than usual. s.mu is held.
func (s *scheduler) delayForFlush(filled float64) time.Duration {
	const from, lastDelay = 0.7, 30 * time.Millisecond
	if filled <= from || len(s.frozen)+1 < s.config.maxMemtables() || !s.mergingWhole() {
		return 0
	}
	late := min((filled-from)/(1-from), 1)
	return time.Duration(late * late * float64(lastDelay))
}

// awaitRoom waits until a new memtable may be started. It only ever waits for
// work that is running, and returns the cause if that work fails.
func (s *scheduler) awaitRoom() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for {
		if err := s.refusal(); err != nil {
			return err
		}
		if s.pressure >= stopPressure && len(s.jobs) == 0 && s.compactionFailure != nil {
			return fmt.Errorf("colom: writes are refused until compaction works again: %w", s.compactionFailure)
		}
		if len(s.frozen) < s.config.maxMemtables() && (s.pressure < stopPressure || len(s.jobs) == 0) {
			return nil
		}
		start := time.Now()
		s.stalled++
		s.changed.Wait()
		s.stalled--
		s.counters.StallNanos += int64(time.Since(start))
	}
}
