package engine_test

import (
	"testing"
	"time"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
)

func TestAppendGetAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	for _, noMmap := range []bool{false, true} {
		// Allocations are counted for the whole process, so the store's timers must rest.
		d, err := openWith(t.TempDir(), &Options{MemtableSize: 256 << 10, NoMmap: noMmap}, func(h *engine.Host) { h.Tick = time.Hour })
		testenv.Check(t, err)
		fill(t, d, 5000)
		settle(d)
		var keys [][]byte
		for i := range 6000 {
			keys = append(keys, numbered(i))
		}
		buffer, found := make([]byte, 0, 100), 0
		allocations := testenv.FewestAllocations(func() {
			found = 0
			for _, key := range keys {
				if _, err := d.AppendGet(buffer, key); err == nil {
					found++
				}
			}
		})
		if testenv.Check(t, d.Close()); allocations != 0 || found != 5000 {
			t.Errorf("NoMmap %v: %v allocations in %d lookups that found %d", noMmap, allocations, len(keys), found)
		}
	}
}
