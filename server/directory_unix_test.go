//go:build unix

package server

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/colomdb/colom/client"
	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
)

func wantBackup(t *testing.T, c *client.DB, key string) {
	t.Helper()
	dir := t.TempDir()
	testenv.Check(t, c.Checkpoint(t.Context(), dir))
	copied, err := db.Open(dir, &db.Options{ReadOnly: true})
	testenv.Check(t, err)
	_, err = copied.Get([]byte(key))
	testenv.Check(t, errors.Join(err, copied.Close()))
}

func TestMembersKeepToTheirDirectoriesWhenTheWorkingOneChanges(t *testing.T) {
	home, elsewhere := t.TempDir(), t.TempDir()
	t.Chdir(home)
	c := startCluster(t, 1, Options{Cluster: &ClusterOptions{LogBytes: 8 << 10}}, "first")
	second := startIn(t, "second", Options{Cluster: &ClusterOptions{}})
	t.Chdir(elsewhere)
	c.fill("a", 20)
	eventually(t, "a snapshot", func() bool {
		files, _ := filepath.Glob(filepath.Join(home, "first", "snapshots", "00000000000000000001-*"))
		return len(files) == 0
	})
	testenv.Check(t, c.keeper(0).member.Add(t.Context(), second.Addr()))
	c.members = append(c.members, second)
	c.awaitSameContents()
	wantBackup(t, c.client, "a19")
	stop(t, second)
	stop(t, c.members[0])
	if files, err := os.ReadDir(elsewhere); err != nil || len(files) > 0 {
		t.Errorf("the new working directory has %v, %v", files, err)
	}
}

func TestABackupStaysOutOfADirectoryThatHasTakenTheServersPath(t *testing.T) {
	for name, move := range map[string]func(t *testing.T){
		"another working directory": func(t *testing.T) { t.Chdir(t.TempDir()) },
		"a rename":                  func(t *testing.T) { testenv.Check(t, os.Rename("data", "moved")) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			s, err := Start("data", &Options{Listen: anyPort})
			testenv.Check(t, err)
			defer func() { _ = s.Shutdown(t.Context()) }() // which may tell of the rename
			c := connect(t, s.Addr(), nil)
			testenv.Check(t, c.Put(t.Context(), []byte("k"), nil))
			move(t)
			long := time.Unix(1e9, 0)
			testenv.Check(t, errors.Join(os.Mkdir("data", 0o755), os.Chtimes("data", long, long)))
			wantBackup(t, c, "k")
			if info, err := os.Stat("data"); err != nil || !info.ModTime().Equal(long) {
				t.Errorf("the other directory has been written to (%v)", err)
			}
		})
	}
}
