package runfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// BuildStore makes a whole store at path, which must be absent or empty, as the writer
// and in the format of state.Tag. fill writes the runs and enters them and NextNumber in
// state, which is then published. A crash before that leaves a Draft, and an error nothing.
func BuildStore(filesystem vfs.FS, path string, state *manifest.State, fill func(out *Dir) error) error {
	const cacheBytes = 1 << 20
	draft, err := NewDraft(filesystem, path)
	if err != nil {
		return err
	}
	out := NewDir(draft, cacheBytes, false)
	defer out.Close()
	out.WriteAs(state.Tag)
	if err := out.build(state, fill); err != nil {
		draft.Abandon()
		return err
	}
	return draft.Finish()
}

func (d *Dir) build(state *manifest.State, fill func(*Dir) error) error {
	if err := fill(d); err != nil {
		return err
	}
	state.FirstLog = state.NextNumber
	_, err := manifest.Publish(d.files, state)
	return err
}

// ListAndClose returns the manifest's rows for the files that an edit adds, and closes them.
func ListAndClose(edit tree.Edit) (files []manifest.File) {
	for _, a := range edit.Added {
		files = append(files, a.File.Listed(a.Place))
		_ = a.File.Close() // it was only ever read
	}
	return files
}

// Adopt gives d a run of another directory, and returns its row in d's manifest. In format 2
// a run of format 1 is named by its contents, and in format 1 every run by its number alone.
func (d *Dir) Adopt(from *Dir, listed manifest.File) (manifest.File, error) {
	source := listed.Name()
	switch {
	case d.tag == layout.Tag{}:
		listed.Tag = d.tag
	case listed.Tag == layout.Tag{}:
		listed.Tag = layout.Tag{Store: d.tag.Store, Writer: max(listed.Digest, 1)}
	}
	if d.files.Link(from.files, source, listed.Name()) == nil {
		return listed, nil
	}
	return listed, d.copyIn(from, source, listed)
}

func (d *Dir) copyIn(from *Dir, source string, listed manifest.File) (err error) {
	in, err := from.files.Open(source)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, in.Close()) }()
	out, err := d.files.Create(listed.Name())
	if err != nil {
		return err
	}
	buffer := make([]byte, min(listed.SizeBytes, maxChunkBytes))
	copied, err := io.CopyBuffer(io.NewOffsetWriter(out, 0), io.NewSectionReader(in, 0, listed.SizeBytes), buffer)
	if err == nil && copied < listed.SizeBytes {
		err = fmt.Errorf("copying %s: %w", from.files.Path(source), io.ErrUnexpectedEOF)
	}
	if err == nil {
		err = out.Sync()
	}
	return errors.Join(err, out.Close())
}
