//go:build !race

package testenv

// Race says that the race detector is on, which makes tests ten or more times slower.
const Race = false
