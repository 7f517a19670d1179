package engine

import (
	"fmt"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestAReadSetStaysSmallAndLosesNoKey(t *testing.T) {
	var rs readSet
	long := func(i int) []byte { return append(fmt.Appendf(nil, "key%08d", i), make([]byte, 4<<10)...) }
	count := testenv.Scale(3000, 6000, 6000)
	for i := range count {
		rs.addKey(entry.Space(i%2), long(i))
		rs.addKey(0, nil)
		if rs.sizeBytes > maxReadSetBytes+20<<10 {
			t.Fatalf("%d bytes after %d reads", rs.sizeBytes, i)
		}
	}
	for i := 0; i < count; i += 7 {
		covered, key := false, long(i)
		for _, r := range rs.reads {
			covered = covered || r.space == entry.Space(i%2) && r.Contains(key) && (!r.single || len(r.Start) == len(key))
		}
		if !covered {
			t.Fatalf("read %d is lost", i)
		}
	}
}
