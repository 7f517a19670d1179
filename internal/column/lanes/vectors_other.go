//go:build !amd64

package lanes

// Without assembly, Go does all of each job.

func addVectors(_, _, _ []uint64) int                           { return 0 }
func subtractVectors(_, _, _ []uint64) int                      { return 0 }
func multiplyVectors(_, _, _ []uint64) int                      { return 0 }
func scaleVectors([]uint64, uint64, uint64) int                 { return 0 }
func sumVectors(*[FewGroups]uint64, []int32, []uint64, int) int { return 0 }
func selectVectors(_, _ []uint64, _ []int32) int                { return 0 }
func placesVectors(*[64]int32, uint64, int) bool                { return false }
func lookupVectors([]int32, []uint64, []int32) (int, int32)     { return 0, 0 }
