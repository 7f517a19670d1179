package engine_test

import (
	"errors"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/colomdb/colom/compaction"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/dev/simfs"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/lsm/layout"
)

// slowFlushFS holds each flush at its first file until release is closed.
type slowFlushFS struct {
	vfs.FS
	release <-chan struct{}
}

type slowFlushDir struct {
	vfs.Dir
	release <-chan struct{}
}

func (fs slowFlushFS) OpenDir(path string) (vfs.Dir, error) {
	dir, err := fs.FS.OpenDir(path)
	return slowFlushDir{dir, fs.release}, err
}

func (d slowFlushDir) Create(name string) (vfs.File, error) {
	if calledBy(compaction.Flush) {
		<-d.release
	}
	return d.Dir.Create(name)
}

// crashWithSeveralLogs has a store sync three logs at once, and cuts the power before the
// manifest names them. A chain of crashes gets there only when its flushes happen to be
// slow. filter, if not nil, sees each call first.
func crashWithSeveralLogs(seed uint64, filter simfs.Hook) error {
	var logs atomic.Int32
	r := newCrashRig(seed, func(op simfs.Op, path string) error {
		switch {
		case op == simfs.Create && strings.HasSuffix(path, ".wal"):
			logs.Add(1)
		case op == simfs.Create && filepath.Base(path) == layout.ManifestTemp && logs.Load() == 3:
			return simfs.ErrPowerCut
		case filter != nil:
			return filter(op, path)
		}
		return nil
	})
	release := make(chan struct{})
	r.opts.Sync = false
	r.wrap = func(fs vfs.FS) vfs.FS { return slowFlushFS{fs, release} }
	if err := r.open(); err != nil {
		return err
	}
	_, err := r.db.Keyspace(side) // or its creation would come between the logs
	for err == nil && logs.Load() < 3 {
		err = r.write(r.planWrites)
	}
	if err == nil {
		err = r.makeDurable(r.db.Sync())
	}
	if err == nil && !r.fs.Ended() {
		err = errors.New("the sync wrote no manifest")
	}
	close(release)
	return errors.Join(err, r.finish())
}

func TestAPowerCutAfterASyncOfSeveralLogsLeavesAStoreThatOpens(t *testing.T) {
	first := testenv.Seed(t) << 32
	for n := range uint64(testenv.Scale(20, 200, 5000)) {
		if err := crashWithSeveralLogs(first+n, nil); err != nil {
			t.Fatalf("crash %d: %v", n, err)
		}
	}
}
