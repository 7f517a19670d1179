// Package engine is an open store: commits, reads, transactions, background work and
// recovery. Package db is its public face, and documents what each call promises.
// docs/architecture.md follows a put, a get and a merge through the files.
//
// These hold at all times:
//
//   - A write is in the log before it is in a memtable, and in a memtable before its
//     sequence number is visible.
//   - A change of the files is durable in the manifest before any reader sees it, and a
//     file is removed only when no manifest, version or running merge has it.
//   - For any key, all that a memtable holds is newer than all that older memtables and
//     runs hold, and likewise for the runs of a tree in their order.
//   - A writer waits only for work that is running, and gets the error if that work fails.
//
// The order of the locks is at [Store].
package engine
