// Package testenv is what the tests of all packages share: above all, what their environment asks of them.
package testenv

import (
	"os"
	"os/exec"
	"strconv"
	"testing"
)

// Check ends a test on an error.
func Check(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}

// Seed returns COLOM_SEED, or 1, and logs it.
func Seed(t testing.TB) uint64 {
	t.Helper()
	seed := uint64(1)
	if text := os.Getenv("COLOM_SEED"); text != "" {
		var err error
		if seed, err = strconv.ParseUint(text, 10, 64); err != nil {
			t.Fatalf("COLOM_SEED: %v", err)
		}
	}
	t.Logf("COLOM_SEED=%d", seed)
	return seed
}

// Scale returns short under -short, soak under COLOM_SOAK=1, and normal otherwise.
func Scale(short, normal, soak int) int {
	switch {
	case os.Getenv("COLOM_SOAK") == "1":
		return soak
	case testing.Short():
		return short
	}
	return normal
}

// SkipUnderRace skips a slow test that has no concurrency of its own to check.
func SkipUnderRace(t testing.TB) {
	t.Helper()
	if Race {
		t.Skip("slow under the race detector, which other tests serve better")
	}
}

// Stride returns the step of a sweep over cases: 1 in a normal run, short under
// -short, and more under the race detector.
func Stride(short int) int {
	if Race {
		return 4*short + 1
	}
	return Scale(short, 1, 1)
}

// FewestAllocations returns the allocations of a call of work, as the least of
// several. The runtime counts those of all goroutines, and a collection empties
// pools, so any one count can be too high, and none too low.
func FewestAllocations(work func()) float64 {
	fewest := testing.AllocsPerRun(1, work)
	for tries := 0; fewest > 0 && tries < 20; tries++ {
		fewest = min(fewest, testing.AllocsPerRun(1, work))
	}
	return fewest
}

// Missing skips a test for want of something outside the repository. In CI,
// where everything should be there, it fails it.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("CI needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// Program returns the path of an outside program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "the program "+name)
	}
	return path
}
