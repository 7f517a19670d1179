package vest

import (
	"fmt"
	"io"

	"github.com/zeebo/xxh3"
)

// Digest returns a hash of the file's contents: that of its page checksums and its
// trailer, which are a thousandth of it.
func (r *reader) Digest() (uint64, error) {
	file := r.pages.file
	sums := make([]byte, file.Size()-r.pages.checkedBytes)
	source := io.NewSectionReader(file, r.pages.checkedBytes, int64(len(sums)))
	if _, err := io.ReadFull(source, sums); err != nil {
		return 0, fmt.Errorf("reading the checksums of %s: %w", r.path, err)
	}
	return xxh3.Hash(sums), nil
}
