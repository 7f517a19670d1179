package golden

import (
	"encoding/binary"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func files(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	testenv.Check(t, err)
	contents := make(map[string]string)
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		testenv.Check(t, err)
		contents[e.Name()] = string(data)
	}
	return contents
}

func TestANewerVersionIsRefusedByNameAndLeftAlone(t *testing.T) {
	put := binary.LittleEndian.PutUint32
	// Each sets the version of a file to the next and mends its checksum, by docs/format.md.
	for _, c := range []struct {
		store, pattern, want string
		renumber             func(data []byte, size int)
	}{
		{"vest", "MANIFEST", "store format version 3", func(d []byte, n int) { put(d[8:], 3); put(d[n-4:], wire.Checksum(d[:n-4])) }},
		{"killed", "*.wal", "log format version 3", func(d []byte, _ int) { put(d[8:], 3); put(d[12:], wire.Checksum(d[:12])) }},
		{"vest", "*.vest", "VEST format version 2", func(d []byte, n int) { put(d[n-16:], 2); put(d[n-12:], wire.Checksum(d[n-32:n-12])) }},
		{"sstable", "*.sst", "SSTable format version 2", func(d []byte, n int) { put(d[n-69:], 2); put(d[n-73:], wire.Checksum(d[n-69:])) }},
	} {
		dir, _ := v1Tree(t, c.store)
		paths, err := filepath.Glob(filepath.Join(dir, c.pattern))
		testenv.Check(t, err)
		for _, path := range paths {
			data, err := os.ReadFile(path)
			testenv.Check(t, err)
			c.renumber(data, len(data))
			testenv.Check(t, os.WriteFile(path, data, 0o600))
		}
		before := files(t, dir)
		for _, readOnly := range []bool{true, false} {
			if _, err := db.Open(dir, &db.Options{ReadOnly: readOnly}); !errors.Is(err, errors.ErrUnsupported) || errors.Is(err, db.ErrCorrupt) || !strings.Contains(err.Error(), c.want) {
				t.Fatalf("%s: got %v, want a refusal of %s", c.pattern, err, c.want)
			}
		}
		if !maps.Equal(files(t, dir), before) {
			t.Errorf("%s: the refused store has changed", c.pattern)
		}
	}
}
