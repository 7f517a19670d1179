package sstable

import "github.com/zeebo/xxh3"

// Digest returns a hash of the file's contents: that of its seal and its footer, which
// hold the checksums of all the rest.
func (r *reader) Digest() (uint64, error) {
	end := make([]byte, sealBytes+footerBytes)
	if err := readFull(r.file, end, r.file.Size()-int64(len(end))); err != nil {
		return 0, err
	}
	return xxh3.Hash(end), nil
}
