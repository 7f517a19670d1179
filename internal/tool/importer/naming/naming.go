// Package naming turns the names that files and queries give to columns into
// names that are usable and differ from each other in any letter case.
package naming

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/colomdb/colom/internal/column/record"
)

// maxBytes is the longest name that a table takes.
const maxBytes = 255

// Clean trims a name, puts it on one line, and cuts it to the longest allowed.
func Clean(name string) string {
	name = strings.TrimFunc(name, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })
	if strings.ContainsAny(name, "\r\n") {
		name = strings.Join(strings.Fields(name), " ")
	}
	return cut(strings.ToValidUTF8(name, "\ufffd"), maxBytes)
}

func cut(name string, size int) string {
	if len(name) <= size {
		return name
	}
	for !utf8.RuneStart(name[size]) {
		size--
	}
	return name[:size]
}

// Distinct calls an empty name column_N, for its place, and adds _2, _3 and so
// on to a name that is there already. No name that is there once changes.
func Distinct(names []string) []string {
	first := map[string]int{}
	for i, name := range slices.Backward(names) {
		first[record.Fold(name)] = i
	}
	distinct, copies := slices.Clone(names), map[string]int{}
	for i, name := range names {
		if name == "" {
			name = "column_" + strconv.Itoa(i+1)
		}
		for base := name; ; {
			if owner, taken := first[record.Fold(name)]; !taken || owner == i {
				break
			}
			copies[base]++
			suffix := "_" + strconv.Itoa(copies[base]+1)
			name = cut(base, maxBytes-len(suffix)) + suffix
		}
		distinct[i], first[record.Fold(name)] = name, i
	}
	return distinct
}

// Find returns the place of name in names, or -1. Letter case does not count,
// nor, if only one name fits without them, do spaces, hyphens and underscores.
func Find(names []string, name string) int {
	name = record.Fold(Clean(name))
	if at := slices.IndexFunc(names, func(other string) bool { return record.Fold(other) == name }); at >= 0 {
		return at
	}
	found := -1
	for i, other := range names {
		if joined(record.Fold(other)) != joined(name) {
			continue
		}
		if found >= 0 {
			return -1
		}
		found = i
	}
	return found
}

// joined drops the gaps between words, and leaves those before the first.
func joined(name string) string {
	words := strings.TrimLeft(name, "_-")
	return name[:len(name)-len(words)] + strings.Join(strings.FieldsFunc(words, func(r rune) bool {
		return r == '_' || r == '-' || unicode.IsSpace(r)
	}), "")
}
