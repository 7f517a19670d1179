package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var licenseName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)

// documents returns the manual, the service's definition, and the licenses of the modules
// that are linked in. Those come as lines of a path and a directory.
func documents(modules string) (files []file, _ error) {
	for _, pattern := range []string{"README.md", "docs/*", "proto/colom/v1/*.proto"} {
		paths, _ := filepath.Glob(pattern) // the patterns are valid
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			files = append(files, file{filepath.ToSlash(path), data, 0o644})
		}
	}
	var licenses []byte
	for _, line := range slices.Compact(slices.Sorted(strings.SplitSeq(strings.TrimSpace(modules), "\n"))) {
		module, dir, _ := strings.Cut(line, " ")
		entries, err := os.ReadDir(dir)
		for _, entry := range entries {
			if err == nil && !entry.IsDir() && licenseName.MatchString(entry.Name()) {
				var text []byte
				text, err = os.ReadFile(filepath.Join(dir, entry.Name()))
				licenses = fmt.Appendf(licenses, "==== %s: %s\n\n%s\n\n", module, entry.Name(), text)
			}
		}
		if err != nil && line != "" {
			return nil, err
		}
	}
	return append(files, file{"THIRD_PARTY_LICENSES.txt", licenses, 0o644}), nil
}
