package invariants

import (
	"sync"
	"testing"
)

func panics(step func()) (panicked bool) {
	defer func() { panicked = recover() != nil }()
	step()
	return false
}

func TestOnlyAFalseAssertionPanics(t *testing.T) {
	for _, holds := range []bool{false, true} {
		if panics(func() { Assert(holds, "a test") }) == holds {
			t.Errorf("an assertion that is %v does the opposite", holds)
		}
	}
}

func TestAFreeLockIsNoticedOnlyWithTheTag(t *testing.T) {
	var held, free sync.Mutex
	held.Lock()
	defer held.Unlock()
	if panics(func() { AssertHeld(&held) }) {
		t.Error("a lock that is held was taken for free")
	}
	if got := panics(func() { AssertHeld(&free) }); got != Enabled {
		t.Errorf("a free lock panics: %v, want %v", got, Enabled)
	}
}
