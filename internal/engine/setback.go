package engine

import "time"

// setback holds merges back after one has failed. A merge that runs for minutes before it
// fills the disk, or meets a damaged page, must not start again at once.
type setback struct {
	// failure is that of the last merge, or nil.
	failure error
	// No merge starts before retryAt, and none that the levels can do without before tidyAt.
	retryAt, tidyAt       time.Time
	retryDelay, tidyDelay time.Duration
}

// record takes a merge that ran for took, and failed.
func (s *setback) record(cause error, took time.Duration) {
	now := time.Now()
	if now.Sub(s.tidyAt) > s.tidyDelay+2*took { // the last failure was long ago
		s.tidyDelay = 0
	}
	s.failure = cause
	s.retryDelay = backoff(s.retryDelay)
	s.retryAt = now.Add(s.retryDelay)
	s.tidyDelay = min(max(2*s.tidyDelay, 10*took), time.Hour)
	s.tidyAt = now.Add(s.tidyDelay)
}

// clear follows a merge that succeeded. That may have been a small one, so tidying still waits.
func (s *setback) clear() {
	s.failure = nil
	s.retryDelay = 0
}

func (s *setback) holdsAll() bool { return time.Now().Before(s.retryAt) }

func (s *setback) holdsTidying() bool { return time.Now().Before(s.tidyAt) }
