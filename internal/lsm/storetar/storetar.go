// Package storetar turns a checkpoint into a tar archive, and back.
//
// The manifest is the last file, so an archive that was cut short never opens as a store.
package storetar

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/runfile"
)

const blockBytes = 512

// member is a file of an archive.
type member struct {
	name      string
	sizeBytes int64
}

// each visits the files of the store at path, the manifest last.
func each(path string, visit func(member, io.Reader) error) error {
	dir, err := vfs.OS{}.OpenDir(path)
	if err != nil {
		return err
	}
	defer func() { _ = dir.Close() }() // it was only read
	names, err := dir.List()
	if err != nil {
		return err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !layout.IsLogOrRun(name) })
	for _, name := range append(names, layout.Manifest) {
		if err := visitFile(dir, name, visit); err != nil {
			return err
		}
	}
	return nil
}

func visitFile(dir vfs.Dir, name string, visit func(member, io.Reader) error) error {
	file, err := dir.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	sizeBytes, err := file.Size()
	if err != nil {
		return err
	}
	return visit(member{name, sizeBytes}, io.NewSectionReader(file, 0, sizeBytes))
}

// Size returns the bytes that Write would write.
func Size(dir string) (int64, error) {
	sizeBytes := int64(2 * blockBytes)
	err := each(dir, func(m member, _ io.Reader) error {
		sizeBytes += blockBytes + (m.sizeBytes+blockBytes-1)/blockBytes*blockBytes
		return nil
	})
	return sizeBytes, err
}

// Write writes the archive of the store in dir, which nothing may change meanwhile.
func Write(w io.Writer, dir string) error {
	archive, now := tar.NewWriter(w), time.Now()
	err := each(dir, func(m member, contents io.Reader) error {
		// In GNU's format, a header is one block whatever the size.
		if err := archive.WriteHeader(&tar.Header{Name: m.name, Size: m.sizeBytes, Mode: 0o644, ModTime: now, Format: tar.FormatGNU}); err != nil {
			return err
		}
		_, err := io.Copy(archive, contents)
		return err
	})
	if err != nil {
		return err
	}
	return archive.Close()
}

// CheckEmpty returns an error unless dir is absent or empty.
func CheckEmpty(dir string) error { return runfile.CheckEmpty(vfs.OS{}, dir) }

// Extract reads r to its end, and durably makes dir, which must be absent or empty, the
// store that it holds. If it fails, it leaves none of the files.
func Extract(r io.Reader, dir string) error {
	draft, err := runfile.NewDraft(vfs.OS{}, dir)
	if err != nil {
		return err
	}
	if err := extractInto(draft, r); err != nil {
		draft.Abandon()
		return err
	}
	return draft.Finish()
}

func extractInto(dir vfs.Dir, r io.Reader) error {
	archive := tar.NewReader(r)
	for name := ""; name != layout.ManifestTemp; {
		h, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			return errors.New("colom: the archive ends before its manifest")
		case err != nil:
			return err
		case h.Name == layout.Manifest:
			name = layout.ManifestTemp
		case layout.IsLogOrRun(h.Name):
			name = h.Name
		default:
			return fmt.Errorf("colom: the archive holds %.100q, which is no file of a store", h.Name)
		}
		file, err := dir.Create(name)
		if err != nil {
			return err
		}
		_, err = io.Copy(io.NewOffsetWriter(file, 0), archive)
		if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	if _, err := io.Copy(io.Discard, r); err != nil {
		return err
	}
	_, err := manifest.Install(dir)
	return err
}
