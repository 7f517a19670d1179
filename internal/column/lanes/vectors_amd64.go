package lanes

import "github.com/colomdb/colom/simd"

// The set that has AVX-512 has AVX2 too.
var avx2, avx512 = simd.Kernels() != "portable", simd.Kernels() == "avx512"

// Each function here does what its kernels can of a job whose slices have the same
// length, and returns how many words that is.

func inEights(n int) int {
	if !avx2 {
		return 0
	}
	return n &^ 7
}

type pairKernel func(dst, left, right *uint64, n int)

func pairwise(narrow, wide pairKernel, dst, a, b []uint64) int {
	n := inEights(len(dst))
	if n > 0 && avx512 {
		wide(&dst[0], &a[0], &b[0], n)
	} else if n > 0 {
		narrow(&dst[0], &a[0], &b[0], n)
	}
	return n
}

func addVectors(dst, a, b []uint64) int { return pairwise(addAVX2, addAVX512, dst, a, b) }

func subtractVectors(dst, a, b []uint64) int {
	return pairwise(subtractAVX2, subtractAVX512, dst, a, b)
}

func multiplyVectors(dst, a, b []uint64) int {
	return pairwise(multiplyAVX2, multiplyAVX512, dst, a, b)
}

func scaleVectors(words []uint64, factor, base uint64) int {
	n := inEights(len(words))
	if n > 0 && avx512 {
		scaleAVX512(&words[0], n, factor, base)
	} else if n > 0 {
		scaleAVX2(&words[0], n, factor, base)
	}
	return n
}

// sumVectors makes a pass for each four groups, so it leaves many groups to Go.
func sumVectors(sums *[FewGroups]uint64, groups []int32, words []uint64, count int) int {
	n := inEights(len(groups))
	if n < 64 || count > 8 || count > 4 && !avx512 {
		return 0
	}
	for first := 0; first < count; first += 4 {
		var four [4][8]uint64
		if avx512 {
			sumFourAVX512(&four, &groups[0], &words[0], n, first)
		} else {
			sumFourAVX2(&four, &groups[0], &words[0], n, first)
		}
		for g := range four {
			s := &four[g]
			sums[first+g] = s[0] + s[1] + s[2] + s[3] + s[4] + s[5] + s[6] + s[7]
		}
	}
	return n
}

func selectVectors(dst, src []uint64, places []int32) int {
	if n := inEights(len(places)); n > 0 && avx512 && len(src) >= 16 {
		return selectAVX512(&dst[0], &places[0], n, &src[0], len(src)-16)
	}
	return 0
}

func placesVectors(dst *[64]int32, word uint64, first int) bool {
	if avx512 {
		placesAVX512(dst, word, first)
	}
	return avx512
}

// lookupVectors also returns a negative number if it has stored one.
func lookupVectors(dst []int32, codes []uint64, table []int32) (n int, signs int32) {
	if n = inEights(len(codes)); n == 0 || !avx512 || len(table) >= 16 {
		return 0, 0
	}
	var padded [16]int32
	for i := copy(padded[:], table); i < len(padded); i++ {
		padded[i] = -1
	}
	return n, -int32(lookupAVX512(&dst[0], &codes[0], n, &padded))
}
