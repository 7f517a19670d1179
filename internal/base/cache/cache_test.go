package cache

import "testing"

func TestStaysWithinItsLimitAndKeepsWhatIsUsed(t *testing.T) {
	const limit = 64 << 10
	c := New(limit)
	var table Table
	slots := make([]Slot[int], 1)
	hot := 7
	slots[0].Store(c, &hot, 1000)
	for n := range int64(1000) {
		if slots[0].Load() != &hot {
			t.Fatalf("the value in constant use was evicted by page %d", n)
		}
		table.Store(c, n, make([]byte, 1000))
		if size := c.SizeBytes(); size > limit {
			t.Fatalf("holds %d bytes, over the limit of %d", size, limit)
		}
	}
	if table.Load(0) != nil || table.Load(999) == nil {
		t.Error("want the oldest page evicted and the newest kept")
	}
	table.Clear(c)
	Clear(c, slots)
	if size := c.SizeBytes(); size != 0 || slots[0].Load() != nil {
		t.Errorf("holds %d bytes after everything was cleared", size)
	}
}

func TestReservationsPushValuesOut(t *testing.T) {
	c := New(10_000)
	var table Table
	table.Store(c, 1, make([]byte, 5000))
	c.Reserve(8000)
	if table.Load(1) != nil || c.SizeBytes() != 8000 {
		t.Errorf("page kept beside a reservation: %d bytes in use", c.SizeBytes())
	}
}
