package server

import (
	"bufio"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/storetar"
	"github.com/colomdb/colom/internal/remote/rpc"
	pb "github.com/colomdb/colom/proto/colom/v1"
)

// backupPrefix starts the name of a backup's checkpoint. That lies in the store's
// directory, so that its runs can be hard links.
const backupPrefix = ".colom-backup-"

// removeOldBackups removes the checkpoints that a crash has left.
func removeOldBackups(home *vfs.HeldDir) {
	files, _ := home.List() // what stays costs only space
	for _, file := range files {
		if strings.HasPrefix(file.Name(), backupPrefix) {
			_ = home.RemoveAll(file.Name())
		}
	}
}

func (s *service) Backup(request *pb.BackupRequest, stream pb.Store_BackupServer) error {
	store, err := s.keeper.read(stream.Context(), request.Stale)
	if err != nil {
		return err
	}
	format := int(min(max(request.NewestFormat, 1), manifest.Version))
	return s.withScratch(func(dir string) error {
		ready, err := makeBackup(store, dir, format)
		if err != nil {
			return err
		}
		out := bufio.NewWriterSize(backupWriter{stream}, rpc.ChunkBytes)
		if err := storetar.Write(out, ready); err != nil {
			return err
		}
		return out.Flush()
	})
}

// withScratch gives use a new directory, and removes it afterwards. It is among the system's
// temporary files if the store's directory may not be written to, or is no longer at its path.
func (s *service) withScratch(use func(dir string) error) error {
	parent := s.home
	if s.readOnly || parent.Check() != nil {
		temporary, err := os.MkdirTemp("", backupPrefix)
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(temporary) }() // what stays costs only space
		return use(temporary)
	}
	name := backupPrefix + rand.Text()
	if err := parent.Mkdir(name); err != nil {
		return err
	}
	defer func() { _ = parent.RemoveAll(name) }() // or the next start removes it
	return parent.Within(func() error { return use(parent.Path(name)) })
}

// makeBackup returns the path of a store in scratch, which is of a format and lacks the server's own records.
func makeBackup(store *db.DB, scratch string, format int) (string, error) {
	ready := filepath.Join(scratch, "ready")
	reserved, err := engine.Of(store).FindKeyspace(reservedKeyspace)
	if err != nil {
		return "", err
	}
	if reserved == nil {
		return ready, engine.Of(store).CheckpointAs(ready, format)
	}
	// Opening a store to drop a keyspace brings it to the newest format, so that comes first.
	const memoryBytes = 16 << 20
	whole := filepath.Join(scratch, "whole")
	if err := store.Checkpoint(whole); err != nil {
		return "", err
	}
	copied, err := db.Open(whole, &db.Options{MemoryLimit: memoryBytes})
	if err != nil {
		return "", err
	}
	err = copied.DropKeyspace(reservedKeyspace)
	if err == nil {
		err = engine.Of(copied).CheckpointAs(ready, format)
	}
	return ready, errors.Join(err, copied.Close())
}

type backupWriter struct{ stream pb.Store_BackupServer }

func (w backupWriter) Write(data []byte) (int, error) {
	return len(data), w.stream.Send(&pb.BackupResponse{Data: data})
}
