package testenv

import (
	"io/fs"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// GoList runs go list, and returns the lines that it prints.
//
// go test keeps a result until a file changes that the test itself has looked at, and knows
// nothing of what a program reads. So this also looks at each folder of the module.
func GoList(t testing.TB, args ...string) []string {
	t.Helper()
	root := goList(t, "-m", "-f", "{{.Dir}}")[0]
	Check(t, filepath.WalkDir(root, func(_ string, e fs.DirEntry, err error) error {
		if err == nil && e.IsDir() && (e.Name() == ".git" || e.Name() == "testdata") {
			return filepath.SkipDir
		}
		return err
	}))
	return goList(t, args...)
}

func goList(t testing.TB, args ...string) []string {
	t.Helper()
	out, err := exec.Command(Program(t, "go"), append([]string{"list"}, args...)...).Output()
	if err != nil {
		t.Fatalf("go list: %v", err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}
