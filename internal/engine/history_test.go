package engine

import (
	"testing"
	"time"
)

func TestHistoryKeepsOnlyTheNewest(t *testing.T) {
	var h history
	for i := range 3 * len(h.ring) {
		h.add(time.Now(), Work{ToLevel: i})
		recent := h.list()
		if len(recent) != min(i+1, len(h.ring)) {
			t.Fatalf("%d of %d are kept", len(recent), i+1)
		}
		for age, w := range recent {
			if w.ToLevel != i-age {
				t.Fatalf("after %d, place %d has %d", i, age, w.ToLevel)
			}
		}
	}
}
