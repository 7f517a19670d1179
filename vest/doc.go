// Package vest is CoLoM's columnar file format.
//
// A file is a series of sections of about a thousand entries. A section keeps
// its keys, sequence numbers, kinds, expiries and values in separate columns,
// each with its own encoding. The structures that a search reads lie together for
// many sections, away from the bulk of the values and of the keys' tails:
//
//	heaps | heaps | ... | keys keys ... | heaps | ... | keys ... |
//	filter | footer | page checksums | trailer
//
// A lookup probes the filter, finds the section in an index of first keys,
// searches the section's bit-packed key heads with a vector kernel, and reads
// one value. docs/format.md has the bytes.
//
// These always hold:
//
//   - All versions of a key are in one section.
//   - No byte is used before the checksum of its 4 KiB page has been checked. Bytes
//     that go into another file are checked anew.
//   - What readers share, a parsed section or a cached page, never changes once it
//     is in a cache. So a read needs no lock to use it, and no pin to keep it.
//   - Code below an entry point has no error results. It stops through package fault,
//     and each entry point turns that into an error.
//
// The package is used through package db.
package vest
