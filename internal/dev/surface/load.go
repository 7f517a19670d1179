package surface

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// Load returns what the compiler knows of some packages.
func Load(t testing.TB, paths []string) []*types.Package {
	t.Helper()
	compiled := make(map[string]string)
	for _, line := range testenv.GoList(t, slices.Concat([]string{"-export", "-deps", "-f", "{{.ImportPath}}={{.Export}}"}, paths)...) {
		path, file, _ := strings.Cut(line, "=")
		compiled[path] = file
	}
	reader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	var packages []*types.Package
	for _, path := range paths {
		p, err := reader.Import(path)
		testenv.Check(t, err)
		packages = append(packages, p)
	}
	return packages
}
