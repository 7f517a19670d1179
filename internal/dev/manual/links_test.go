package manual

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/colomdb/colom/internal/dev/testenv"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^```.*?^```")
	codeSpan    = regexp.MustCompile("`([^`]+)`")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.+)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
	// pathLike has a slash, and nothing that a URL, a flag or a path from the root has.
	pathLike = regexp.MustCompile(`^[\w.-]+/[\w./*-]*$`)
)

// prose returns a page without its fenced blocks, whose comments look like headings and whose paths are the reader's.
func prose(repository fs.FS, page string) (string, error) {
	text, err := fs.ReadFile(repository, page)
	return fencedBlock.ReplaceAllString(string(text), ""), err
}

// anchors returns the names that GitHub gives to the headings of a page.
func anchors(text string) []string {
	var names []string
	for _, match := range heading.FindAllStringSubmatch(text, -1) {
		name := notInAnchor.ReplaceAllString(strings.ToLower(match[1]), "")
		names = append(names, strings.ReplaceAll(name, " ", "-"))
	}
	return names
}

func exists(repository fs.FS, pattern string) bool {
	matches, err := fs.Glob(repository, pattern)
	return err == nil && len(matches) > 0
}

func linkLeadsSomewhere(repository fs.FS, page, target string) bool {
	if strings.Contains(target, "://") {
		return true
	}
	file, anchor, hasAnchor := strings.Cut(target, "#")
	destination := page
	if file != "" {
		destination = path.Join(path.Dir(page), file)
	}
	if !hasAnchor {
		return exists(repository, destination)
	}
	text, err := prose(repository, destination)
	return err == nil && slices.Contains(anchors(text), anchor)
}

// pathsIn returns the paths of the repository that a code span names. Those are the packages of a go command,
// and whatever starts with a folder of the repository or is a Go file in a folder. So `raft/` and `./data` are none.
func pathsIn(repository fs.FS, span string) []string {
	fields := strings.Fields(span)
	isGoCommand := slices.Contains(fields, "go")
	var paths []string
	for _, field := range fields {
		if !pathLike.MatchString(field) {
			continue
		}
		folder, _, _ := strings.Cut(field, "/")
		if folder == "bin" || folder == "dist" { // what make has written so far differs from one checkout to the next
			continue
		}
		isPackage := folder == "." && isGoCommand
		isInRepository := folder != "." && exists(repository, folder)
		if isPackage || isInRepository || strings.HasSuffix(field, ".go") {
			paths = append(paths, path.Clean(strings.TrimSuffix(field, "...")))
		}
	}
	return paths
}

// deadEnds returns the links and paths of a page that lead nowhere.
func deadEnds(repository fs.FS, page string) ([]string, error) {
	text, err := prose(repository, page)
	if err != nil {
		return nil, err
	}
	var dead []string
	for _, match := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(text, ""), -1) {
		if !linkLeadsSomewhere(repository, page, match[1]) {
			dead = append(dead, match[1])
		}
	}
	for _, match := range codeSpan.FindAllStringSubmatchIndex(text, -1) {
		// A command is run at the root, unless the page goes on to say otherwise.
		folder := "."
		if strings.HasPrefix(text[match[1]:], " in `bench/`") {
			folder = "bench"
		}
		for _, name := range pathsIn(repository, text[match[2]:match[3]]) {
			if !exists(repository, path.Join(folder, name)) {
				dead = append(dead, name)
			}
		}
	}
	return dead, nil
}

func TestEveryLinkAndPathInTheManualLeadsSomewhere(t *testing.T) {
	repository := os.DirFS("../../..")
	pages, err := fs.Glob(repository, "docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("docs/ has no pages: %v", err)
	}
	for _, page := range append(pages, "README.md", "CONTRIBUTING.md") {
		dead, err := deadEnds(repository, page)
		testenv.Check(t, err)
		for _, target := range dead {
			t.Errorf("%s: %s leads nowhere", page, target)
		}
	}
}

func TestDeadEndsAreToldFromLiveOnes(t *testing.T) {
	for line, want := range map[string]string{
		"[a](other.md) [b](other.md#a-clusters-io) [c](#here)": "[]",
		"[a](../db/db.go) [b](https://example.com/gone#x)":     "[]",
		"`db/db.go` `db/` `db/*.go` `go vet ./... ./db/...`":   "[]",
		"`raft/` `01/02/2024` `colom get ./data k` `[a](b)`":   "[]",
		"`bin/colom`":                                          "[]",
		"`go run ./tables` in `bench/`":                        "[]",
		"```\ngo test ./gone\n```":                             "[]",
		"[a](gone.md) ![b](other.md#gone) [c](#a-clusters-io)": "[gone.md other.md#gone #a-clusters-io]",
		"[a](other.md#comment)":                                "[other.md#comment]",
		"`db/gone` `gone/db.go`":                               "[db/gone gone/db.go]",
		"`X=1 go test -run A ./gone/...` `go run ./tables`":    "[gone tables]",
	} {
		repository := fstest.MapFS{
			"docs/page.md":         {Data: []byte("# Here\n" + line)},
			"docs/other.md":        {Data: []byte("## A cluster's `I/O`\n```sh\n# comment\n```\n")},
			"bin/other":            {},
			"db/db.go":             {},
			"bench/tables/main.go": {},
		}
		dead, err := deadEnds(repository, "docs/page.md")
		testenv.Check(t, err)
		if got := fmt.Sprint(dead); got != want {
			t.Errorf("%s has the dead ends %s, want %s", line, got, want)
		}
	}
}
