// Package firstrelease builds the first release from the git history, for tests that
// run it beside today's code.
package firstrelease

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// Commit is the release of format 1.
const Commit = "bfb05aa38df4c05e2327a5c31e813ea6362e81d2"

var (
	sourceOnce  = sync.OnceValues(unpack)
	commandOnce = sync.OnceValues(func() (string, error) { return build("colom", "./cmd/colom") })
)

// Command returns the path of the first release's colom.
func Command(t testing.TB) string {
	t.Helper()
	need(t)
	path, err := commandOnce()
	testenv.Check(t, err)
	return path
}

// Program builds the Go file at path, a main package, against the first release's
// library, and returns the path of the result.
func Program(t testing.TB, path string) string {
	t.Helper()
	need(t)
	source, err := sourceOnce()
	testenv.Check(t, err)
	path, err = filepath.Abs(path)
	testenv.Check(t, err)
	program := filepath.Join(t.TempDir(), executable("program"))
	testenv.Check(t, goBuild(source, program, path))
	return program
}

// need skips the test where the release cannot be built.
func need(t testing.TB) {
	t.Helper()
	testenv.Program(t, "go")
	git := testenv.Program(t, "git")
	if exec.Command(git, "cat-file", "-e", Commit+"^{commit}").Run() != nil {
		testenv.Missing(t, "the git history with the first release, "+Commit[:7])
	}
}

// home is where the source and the command are kept between runs. Neither ever changes,
// and Go's build cache goes by the source's path.
func home() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	dir := filepath.Join(cache, "colom-release-"+Commit[:12])
	return dir, os.MkdirAll(dir, 0o755)
}

// keep returns the path of name in home, and has it made first if it is absent. Test
// processes may race here: each makes its own, and the first to finish renames it.
func keep(name string, makeAt func(path string) error) (string, error) {
	dir, err := home()
	if err != nil {
		return "", err
	}
	kept := filepath.Join(dir, name)
	if exists(kept) {
		return kept, nil
	}
	scratch, err := os.MkdirTemp(dir, "scratch")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	made := filepath.Join(scratch, name)
	if err := makeAt(made); err != nil {
		return "", err
	}
	if err := os.Rename(made, kept); err != nil && !exists(kept) {
		return "", err
	}
	return kept, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func unpack() (string, error) {
	return keep("source", func(dir string) error {
		top, err := exec.Command("git", "rev-parse", "--show-toplevel").Output()
		if err != nil {
			return fmt.Errorf("git rev-parse: %w", err)
		}
		archive, err := exec.Command("git", "-C", strings.TrimSpace(string(top)), "archive", "--format=tar", Commit).Output()
		if err != nil {
			return fmt.Errorf("git archive: %w", err)
		}
		return extract(tar.NewReader(bytes.NewReader(archive)), dir)
	})
}

func extract(archive *tar.Reader, dir string) error {
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		data, err := io.ReadAll(archive)
		if err != nil {
			return err
		}
		path := filepath.Join(dir, header.Name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(path, data, 0o644); err != nil {
			return err
		}
	}
}

func executable(name string) string {
	if runtime.GOOS == "windows" {
		return name + ".exe"
	}
	return name
}

func build(name, target string) (string, error) {
	return keep(executable(name+"-"+runtime.GOOS+"-"+runtime.GOARCH), func(path string) error {
		source, err := sourceOnce()
		if err != nil {
			return err
		}
		return goBuild(source, path, target)
	})
}

func goBuild(source, output, target string) error {
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", output, target)
	cmd.Dir = source
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building %s of the first release: %w\n%s", target, err, out)
	}
	return nil
}
