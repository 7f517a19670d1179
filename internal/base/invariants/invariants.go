// Package invariants switches on the checks that cost too much to make always. They run in
// a build with the tag "invariants", as `make race` is, and are compiled out of any other:
//
//	if invariants.Enabled {
//		invariants.Assert(isSorted(keys), "the keys of section %d are out of order", n)
//	}
//
// A check is for a fault of this code. Damaged files and bad input get errors, in every build.
package invariants

import "fmt"

// Assert panics unless a condition holds.
func Assert(holds bool, format string, args ...any) {
	if !holds {
		panic("colom: broken invariant: " + fmt.Sprintf(format, args...))
	}
}

// AssertHeld panics if no one holds a lock. It cannot tell who does.
func AssertHeld(lock interface{ TryLock() bool }) {
	if Enabled {
		Assert(!lock.TryLock(), "a lock that the caller must hold is free")
	}
}
