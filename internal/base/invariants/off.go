//go:build !invariants

package invariants

// Enabled says that the costly checks are made.
const Enabled = false
