package storetar

import (
	"archive/tar"
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAnArchiveComesBackWholeOrNotAtAll(t *testing.T) {
	dir, files := t.TempDir(), map[string][]byte{"MANIFEST": []byte("m"), "00000001.vest": make([]byte, 512), "00000002.sst": make([]byte, 513)}
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	var archive bytes.Buffer
	sizeBytes, err := Size(dir)
	if err = errors.Join(err, Write(&archive, dir)); err != nil || sizeBytes != int64(archive.Len()) {
		t.Fatalf("%d bytes, of %d foretold: %v", archive.Len(), sizeBytes, err)
	}
	for cut := 0; cut <= archive.Len(); cut += 256 {
		into := t.TempDir()
		err := Extract(bytes.NewReader(archive.Bytes()[:cut]), into)
		if left, _ := os.ReadDir(into); err != nil && (len(left) > 0 || cut == archive.Len()) {
			t.Fatalf("cut at %d: %v leaves %v", cut, err, left)
		}
		for name, want := range files {
			if got, _ := os.ReadFile(filepath.Join(into, name)); err == nil && !bytes.Equal(got, want) {
				t.Fatalf("cut at %d: %s has %d bytes", cut, name, len(got))
			}
		}
	}
}

func TestOnlyAStoresNamesAreExtracted(t *testing.T) {
	for _, name := range []string{"../00000001.vest", "a/MANIFEST", "notes.txt"} {
		var archive bytes.Buffer
		w, parent := tar.NewWriter(&archive), t.TempDir()
		if err := errors.Join(w.WriteHeader(&tar.Header{Name: name}), w.WriteHeader(&tar.Header{Name: "MANIFEST"}), w.Close()); err != nil {
			t.Fatal(err)
		}
		err := Extract(&archive, filepath.Join(parent, "store"))
		if beside, _ := os.ReadDir(parent); err == nil || len(beside) != 0 {
			t.Errorf("%s: %v, beside %v", name, err, beside)
		}
	}
}
