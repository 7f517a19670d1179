// Package cluster keeps a store the same on several machines, with hashicorp/raft.
//
// Commands are opaque here. Every member executes them in the order of the log, each
// together with a record of its position, so that none is executed twice. A member's
// directory holds:
//
//	raft/       a store with the log, the term, the vote, and the IDs of the member and its cluster
//	state/      the replicated store, which a snapshot may replace
//	snapshots/  checkpoints of that store
//
// Three things hold at all times, also after a crash:
//
//   - The state is the result of a prefix of the committed commands, and its position says which.
//   - The newest snapshot and the log together have every committed entry that the member has acknowledged.
//   - By the time Raft starts, the state is at least as far as the newest snapshot.
//
// The comments name two of Raft's goroutines. The main goroutine votes, writes the log and
// takes in snapshots. The FSM goroutine calls the state, one call at a time. The order of
// this package's locks is beside Member.
//
// Raft v1.7.2 is used unchanged. Its faults are made up for by inbox, pipeline and
// haltingLog, and by dropUnlessLeadsTo and SetUint64 of logStore.
package cluster
