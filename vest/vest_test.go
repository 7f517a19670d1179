package vest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/dev/runtest"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

func TestKeepsTheContractOfARun(t *testing.T) {
	for name, opts := range map[string]runopt.VESTReader{
		"compact": {Map: true, Cache: cache.New(1 << 20)},
		"mapped":  {Map: true, Cache: cache.New(8 << 20)},
		"pread":   {Cache: cache.New(64 << 10)},
	} {
		t.Run(name, func(t *testing.T) {
			if name == "compact" && testing.Short() {
				t.Skip("choosing among all encodings is slow")
			}
			runtest.Run(t, runtest.Format{
				NewWriter: func(w io.Writer, space entry.Space, filterBits int) run.Writer {
					return NewWriter(w, runopt.VESTWriter{Space: space, FilterBits: filterBits, Compact: name == "compact"})
				},
				Open: func(file *vfs.PooledFile) (run.Reader, error) { return Open(file, opts) },
			})
			if left := opts.Cache.SizeBytes(); left != 0 {
				t.Errorf("%d bytes are charged to the cache after every file was closed", left)
			}
		})
	}
}

func writeFile(t testing.TB, opts runopt.VESTWriter, entries []entry.Entry) string {
	t.Helper()
	var file bytes.Buffer
	w := NewWriter(&file, opts)
	defer w.Close()
	testenv.Check(t, w.Add(entries))
	_, err := w.Finish(nil)
	testenv.Check(t, err)
	path := filepath.Join(t.TempDir(), "test.vest")
	testenv.Check(t, os.WriteFile(path, file.Bytes(), 0o600))
	return path
}

func openFile(t testing.TB, path string, opts runopt.VESTReader) (run.Reader, error) {
	file, err := vfs.NewPool(vfs.OS{}, 1).Open(path)
	testenv.Check(t, err)
	opts.Cache = cache.New(8 << 20)
	r, err := Open(file, opts)
	if err == nil {
		t.Cleanup(func() { testenv.Check(t, r.Close()) })
	}
	return r, err
}

func columnBytes(t testing.TB, r run.Reader) map[string]int64 {
	columns, err := r.Columns()
	testenv.Check(t, err)
	sizes := make(map[string]int64)
	for _, c := range columns {
		sizes[c.Name] += c.SizeBytes
	}
	return sizes
}

func TestConstantColumnsAndSharedKeyBytesTakeNoSpacePerEntry(t *testing.T) {
	const n = 10 * sectionRows
	entries := make([]entry.Entry, n)
	for i := range entries {
		entries[i] = entry.Entry{Kind: entry.Put, Key: fmt.Appendf(nil, "tenant/%02d/orders/%07d.json", i/300, i%300)}
	}
	r, err := openFile(t, writeFile(t, runopt.VESTWriter{}, entries), runopt.VESTReader{Map: true})
	testenv.Check(t, err)
	sizes := columnBytes(t, r)
	for _, name := range []string{"version", "sequence", "kind", "expiry", "value"} {
		if sizes[name] == 0 || sizes[name] > 30 {
			t.Errorf("the %s column of ten sections takes %d bytes", name, sizes[name])
		}
	}
	if sizes["key"] > 5*n {
		t.Errorf("keys that differ in five bytes take %.1f bytes each", float64(sizes["key"])/n)
	}
}

// pairCodec splits "name=number" into a column of strings and one of integers.
type pairCodec struct{}

func (pairCodec) StoredSchema() []byte { return []byte("pair") }

func (pairCodec) ColumnName(i int) string { return fmt.Sprint("value ", i+1) }

func (pairCodec) Split(values *encoding.List) ([]byte, []encoding.Vector) {
	columns := make([]encoding.Vector, 2)
	for row := range values.Len() {
		name, digits, _ := bytes.Cut(values.At(row), []byte("="))
		number, err := strconv.ParseUint(string(digits), 10, 64)
		if err != nil {
			return nil, nil
		}
		columns[0].Strings.Add(name)
		columns[1].Ints = append(columns[1].Ints, number)
	}
	return []byte("="), columns
}

func (pairCodec) Bind(summary []byte, columns []encoding.Column) (encoding.Strings, error) {
	return pairs{summary, columns[0].Strings, columns[1].Ints}, nil
}

type pairs struct {
	between []byte
	encoding.Strings
	numbers encoding.Ints
}

func (p pairs) Append(dst []byte, row int) []byte {
	return strconv.AppendUint(append(p.Strings.Append(dst, row), p.between...), p.numbers.At(row), 10)
}

func TestACodecStoresValuesAsSeveralColumns(t *testing.T) {
	entries := make([]entry.Entry, 2*splitSectionRows)
	for i := range entries {
		entries[i] = entry.Entry{Kind: entry.Put, Key: fmt.Appendf(nil, "%06d", i), Value: fmt.Appendf(nil, "item%d=%d", i%7, i)}
	}
	entries[0].Value = []byte("this one keeps its section whole")
	path := writeFile(t, runopt.VESTWriter{Codec: pairCodec{}}, entries)
	if _, err := openFile(t, path, runopt.VESTReader{}); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("opening without the codec: %v", err)
	}
	r, err := openFile(t, path, runopt.VESTReader{Codec: func([]byte) (encoding.Codec, error) { return pairCodec{}, nil }})
	testenv.Check(t, err)
	if sizes := columnBytes(t, r); sizes["value"] == 0 || sizes["value 1"] == 0 || sizes["value 2"] == 0 {
		t.Errorf("the columns are %v", sizes)
	}
	cursor := r.NewCursor(run.ForScan, 0)
	defer cursor.Close()
	testenv.Check(t, cursor.Seek(nil))
	for want := range slices.Chunk(entries, 64) {
		block, err := cursor.Next(64)
		testenv.Check(t, err)
		for i, e := range want {
			got, _, err := r.Get(nil, e.Key, entry.Hash(e.Key), 0)
			if testenv.Check(t, err); !bytes.Equal(got, e.Value) || !bytes.Equal(block.Entries[i].Value, e.Value) {
				t.Fatalf("%s reads as %q and scans as %q, want %q", e.Key, got, block.Entries[i].Value, e.Value)
			}
		}
	}
}
