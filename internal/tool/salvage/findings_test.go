package salvage_test

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/tool/salvage"
	"github.com/colomdb/colom/table"
)

func verify(t *testing.T, dir string) []salvage.Damage {
	t.Helper()
	report, err := salvage.Verify(t.Context(), vfs.OS{}, dir)
	testenv.Check(t, err)
	return report.Damage
}

// withStrays makes a table of three records, whose keyspace the first release let a user put to.
func withStrays(t *testing.T) (dir string, strays map[string]string) {
	dir = t.TempDir()
	var opts db.Options
	engine.SetHost(&opts, engine.Host{Replica: true})
	d, err := db.Open(dir, &opts)
	testenv.Check(t, err)
	orders, err := table.Create(d, "orders", table.Schema{Columns: []table.Column{{Name: "id", Type: table.Int64}, {Name: "n", Type: table.Int64}}, Key: []string{"id"}})
	testenv.Check(t, err)
	for id := range int64(4) {
		testenv.Check(t, orders.PutRow([]table.Value{table.Int64Value(id), table.Int64Value(id)}))
	}
	const third = "\x80\x00\x00\x00\x00\x00\x00\x03"
	k, strays := orders.Keyspace(), map[string]string{"flushed": "1", "logged": "2", third: "over a record"}
	for _, key := range []string{"flushed", "deleted", "ranged"} {
		testenv.Check(t, k.Put([]byte(key), []byte("1")))
	}
	testenv.Check(t, errors.Join(d.Flush(), k.Put([]byte("logged"), []byte("2")), k.Put([]byte(third), []byte(strays[third]))))
	testenv.Check(t, errors.Join(k.Delete([]byte("deleted")), k.DeleteRange(db.Prefix([]byte("r")))))
	_, err = d.Keyspace("orders_strays") // the first choice of a name is taken
	testenv.Check(t, errors.Join(err, d.Close()))
	return dir, strays
}

func TestEntriesOfATableThatAreNoRecordsAreFoundAndSetAside(t *testing.T) {
	dir, strays := withStrays(t)
	damage := verify(t, dir)
	if len(damage) != 1 || !strings.Contains(damage[0].Cause.Error(), `"orders" that are no records: 3, the first with the key "flushed"`) {
		t.Fatalf("verify found %+v", damage)
	}
	into := filepath.Join(t.TempDir(), "new")
	report, err := salvage.Repair(t.Context(), vfs.OS{}, dir, into)
	testenv.Check(t, err)
	if len(report.Damage) != 1 || !strings.Contains(report.Damage[0].Cause.Error(), `"orders_strays_2"`) || len(verify(t, into)) > 0 {
		t.Fatalf("the repair reports %+v, and leaves %+v", report.Damage, verify(t, into))
	}
	d, err := db.Open(into, nil)
	testenv.Check(t, err)
	defer func() { testenv.Check(t, d.Close()) }()
	orders, err := table.Open(d, "orders")
	testenv.Check(t, err)
	rows := 0
	for _, err := range orders.ScanRows(nil, nil) {
		testenv.Check(t, err)
		rows++
	}
	aside, err := d.Keyspace("orders_strays_2")
	testenv.Check(t, err)
	kept := make(map[string]string)
	for e, err := range aside.All(db.Range{}) {
		testenv.Check(t, err)
		kept[string(e.Key)] = string(e.Value)
	}
	if rows != 3 || !maps.Equal(kept, strays) {
		t.Errorf("the table has %d rows, and %q is set aside", rows, kept)
	}
}

func TestFilesOfAnotherStoreAreNamedAndLeftOut(t *testing.T) {
	dir, want := build(t, costmodel.VEST, 100)
	other, _ := build(t, costmodel.VEST, 200)
	runs, err := filepath.Glob(filepath.Join(other, "*.vest"))
	testenv.Check(t, err)
	name := filepath.Base(runs[0])
	testenv.Check(t, os.WriteFile(filepath.Join(dir, name), files(t, other)[name], 0o644))
	if damage := verify(t, dir); len(damage) != 1 || damage[0].File != name {
		t.Errorf("verify found %+v", damage)
	}
	for range 2 { // the second time without the manifest
		if _, got := repair(t, dir); !maps.Equal(got, want) {
			t.Errorf("the repair has %d keys, want %d", len(got), len(want))
		}
		testenv.Check(t, os.RemoveAll(filepath.Join(dir, "MANIFEST")))
	}
}

func TestRepairKeepsAKeyspaceThatIsNewerThanTheManifest(t *testing.T) {
	dir := t.TempDir()
	d, err := db.Open(dir, nil)
	testenv.Check(t, errors.Join(err, d.Put(key(1), nil), d.Sync()))
	early := files(t, dir)["MANIFEST"]
	late, err := d.Keyspace("late")
	testenv.Check(t, errors.Join(err, late.Put(key(2), []byte("kept")), d.Close()))
	testenv.Check(t, os.WriteFile(filepath.Join(dir, "MANIFEST"), early, 0o644))
	if damage := verify(t, dir); len(damage) != 1 || damage[0].File != "MANIFEST" {
		t.Errorf("verify found %+v", damage)
	}
	into := filepath.Join(t.TempDir(), "new")
	_, err = salvage.Repair(t.Context(), vfs.OS{}, dir, into)
	testenv.Check(t, err)
	d, err = db.Open(into, &db.Options{ReadOnly: true})
	testenv.Check(t, err)
	recovered, err := d.Keyspace("recovered_1")
	testenv.Check(t, err)
	if value, err := recovered.Get(key(2)); string(value) != "kept" {
		t.Errorf("got %q, %v", value, err)
	}
	testenv.Check(t, d.Close())
}

func TestRepairDoesNotWriteIntoItsStoreThroughALink(t *testing.T) {
	dir, _ := build(t, costmodel.VEST, 10)
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(dir, link); err != nil {
		t.Skip("needs symbolic links: ", err)
	}
	for _, paths := range [][2]string{{dir, filepath.Join(link, "a", "new")}, {link, filepath.Join(dir, "new")}} {
		if _, err := salvage.Repair(t.Context(), vfs.OS{}, paths[0], paths[1]); err == nil || !strings.Contains(err.Error(), "inside the store") {
			t.Errorf("%v: %v", paths, err)
		}
	}
}

// refusingFS fails to open the files that end in a suffix.
type refusingFS struct {
	vfs.OS
	suffix string
	err    error
}

type refusingDir struct {
	vfs.Dir
	fs refusingFS
}

func (fs refusingFS) OpenDir(path string) (vfs.Dir, error) {
	dir, err := fs.OS.OpenDir(path)
	return refusingDir{dir, fs}, err
}

func (d refusingDir) Open(name string) (vfs.File, error) {
	if strings.HasSuffix(name, d.fs.suffix) {
		return nil, &os.PathError{Op: "open", Path: d.Path(name), Err: d.fs.err}
	}
	return d.Dir.Open(name)
}

func TestAWantOfRightsOrDescriptorsIsNotDamage(t *testing.T) {
	dir, _ := build(t, costmodel.VEST, 10)
	for _, suffix := range []string{"MANIFEST", ".vest", ".wal"} {
		for _, cause := range []error{syscall.EACCES, syscall.EMFILE, syscall.ENOMEM} {
			fs, into := refusingFS{suffix: suffix, err: cause}, filepath.Join(t.TempDir(), "new")
			_, verifyErr := salvage.Verify(t.Context(), fs, dir)
			_, repairErr := salvage.Repair(t.Context(), fs, dir, into)
			if _, err := os.Stat(into); !errors.Is(verifyErr, cause) || !errors.Is(repairErr, cause) || err == nil {
				t.Errorf("%s with %v: verify gives %v, and repair %v", suffix, cause, verifyErr, repairErr)
			}
		}
		if report, err := salvage.Verify(t.Context(), refusingFS{suffix: suffix, err: syscall.EIO}, dir); err != nil || len(report.Damage) == 0 {
			t.Errorf("%s on a failing disk: %+v, %v", suffix, report, err)
		}
	}
}
