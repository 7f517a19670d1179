package engine

import "time"

// Writers are slowed from slowPressure, and stopped from stopPressure.
const (
	slowPressure = 2
	stopPressure = 4
	// slowestBytesPerSecond is the rate that is left just before the stop.
	slowestBytesPerSecond = 16 << 20
	maxDelay              = 100 * time.Millisecond
)

// pace delays a writer that has written sizeBytes, the more the further background work
// has fallen behind. filled is how much of the active memtable is in use, from 0 to 1.
func (g *gate) pace(sizeBytes int, filled float64) {
	g.mu.Lock()
	forMerges := g.backlog.delayForMerges(sizeBytes)
	forFlush := g.backlog.delayForFlush(filled, g.config.maxMemtables())
	delay := min(max(forMerges, forFlush), maxDelay)
	g.stallTime += delay
	g.mu.Unlock()
	if delay == 0 {
		return
	}
	select {
	case <-time.After(delay):
	case <-g.stopped:
	}
}

func (b backlog) delayForMerges(sizeBytes int) time.Duration {
	behind := min((b.merges.pressure-slowPressure)/(stopPressure-slowPressure), 1)
	if behind <= 0 || b.merges.running == 0 {
		return 0
	}
	return time.Duration(behind * behind * float64(sizeBytes) / slowestBytesPerSecond * float64(time.Second))
}

// delayForFlush spreads the wait for a flush over the end of the last free memtable. That
// costs a little speed, and so is done only beside a merge of a whole tree, which makes
// flushes slower than usual.
func (b backlog) delayForFlush(filled float64, maxMemtables int) time.Duration {
	const from, lastDelay = 0.7, 30 * time.Millisecond
	if filled <= from || b.flushes.frozen+1 < maxMemtables || !b.merges.whole {
		return 0
	}
	late := min((filled-from)/(1-from), 1)
	return time.Duration(late * late * float64(lastDelay))
}
