package manual

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func firstGroups(pattern, text string) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestTheManualHasTheEnginesOrderOfLocks(t *testing.T) {
	source, err := os.ReadFile("../../engine/store.go")
	testenv.Check(t, err)
	page, err := os.ReadFile("../../../docs/architecture.md")
	testenv.Check(t, err)
	_, section, _ := strings.Cut(string(page), "## Locks")
	section, _, _ = strings.Cut(section, "\n## ")

	want := firstGroups(`(?m)^//\t(\w+\.\w*[mM]u) `, string(source))
	got := firstGroups("`(\\w+\\.\\w*[mM]u)`", section)
	if len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("the manual has %v, and the engine %v", got, want)
	}
}
