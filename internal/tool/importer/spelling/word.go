package spelling

import (
	"math"
	"strings"
)

// Among reports whether text is one of the words, in any letter case.
func Among(text []byte, words ...string) bool {
	for _, word := range words {
		if len(word) == len(text) && strings.EqualFold(word, string(text)) {
			return true
		}
	}
	return false
}

// Missing reports whether text is one of the usual ways to say "no value".
func Missing(text []byte) bool {
	return len(text) <= 4 && Among(text, "NA", "N/A", "#N/A", "<NA>", "NULL", "None", "NaT", `\N`)
}

// Bool reads true or false.
func Bool(text []byte) (value, ok bool) {
	value = Among(text, "true")
	return value, value || Among(text, "false")
}

// LooseBool also reads the words that are booleans only where one is expected.
func LooseBool(text []byte) (value, ok bool) {
	value = Among(text, "true", "t", "yes", "y", "1")
	return value, value || Among(text, "false", "f", "no", "n", "0")
}

// NonFinite reads NaN and the infinities.
func NonFinite(text []byte) (value float64, ok bool) {
	switch {
	case Among(text, "nan", "-nan"):
		return math.NaN(), true
	case Among(text, "inf", "+inf", "infinity", "+infinity"):
		return math.Inf(1), true
	case Among(text, "-inf", "-infinity"):
		return math.Inf(-1), true
	}
	return 0, false
}
