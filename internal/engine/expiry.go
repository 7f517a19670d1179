package engine

import (
	"fmt"
	"math"
	"time"
)

// unixNanos returns t as entries store times, which is from 1970 to 2262. The last
// value is left for expiries beyond that, so they never come.
func unixNanos(t time.Time) int64 {
	switch seconds := t.Unix(); {
	case seconds < 0:
		return 0
	case seconds >= math.MaxInt64/int64(time.Second):
		return math.MaxInt64 - 1
	}
	return t.UnixNano()
}

func expiryAfter(now time.Time, ttl time.Duration) (int64, error) {
	if ttl <= 0 {
		return 0, fmt.Errorf("colom: the time to live is %v; it must be positive", ttl)
	}
	nanos := unixNanos(now)
	return nanos + min(int64(ttl), math.MaxInt64-nanos), nil
}
