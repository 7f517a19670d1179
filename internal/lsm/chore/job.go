package chore

import (
	"slices"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/lsm/tree"
)

// State is the tree of one keyspace, and what else decides its next job.
type State struct {
	*Env
	Space entry.Space
	Tree  tree.Tree
	// Claimed is the runs that running jobs have claimed.
	Claimed []tree.Place
	// MergingWhole says that one of those jobs is Whole.
	MergingWhole bool
	// LevelZeroOnly rules out every job but one that relieves level 0.
	LevelZeroOnly bool
	// Idle says that writes have stopped, so smaller gains are worth a merge.
	Idle bool
	// LevelsOnly rules out every job but those that relieve a level, as a merge has just failed.
	LevelsOnly bool
	// TombstonePressure is the memory of the store's range tombstones, as a
	// multiple of what they should take. From 1 they are merged away.
	TombstonePressure float64
}

// Job is a merge of files of one keyspace into one run.
type Job struct {
	// Reason says why the job was picked, for people.
	Reason string
	Space  entry.Space
	// Claims is the runs that no other job may touch until this one has ended.
	Claims []tree.Place
	To     tree.Place
	// Whole says that it claims every run that the tree had when it was picked.
	Whole bool

	// CopiedBytes is, once it has run, the sections that it copied without decoding.
	CopiedBytes int64

	Env *Env
	// Runs is files from each of several runs, newest run first.
	Runs [][]*tree.File
	// Older is the runs that lie below the inputs.
	Older tree.Tree
	// Thorough also rewrites files that would only lose their sequence numbers.
	Thorough bool
}

// Inputs returns the files that the job reads.
func (j *Job) Inputs() []*tree.File { return slices.Concat(j.Runs...) }

// Sink returns an edit that moves the inputs of a Whole job down to the level of its result,
// without rewriting them, and the job's claims after that. The levels above are then free for
// newer data. t is the tree as it is now.
//
// The inputs keep their order. Nothing older that shares a key with them stays behind, as
// they are all that the tree had of their keys.
func (j *Job) Sink(t tree.Tree) (edit tree.Edit, claims []tree.Place) {
	isInput := make(map[*tree.File]bool)
	for _, f := range j.Inputs() {
		isInput[f] = true
	}
	claims = slices.DeleteFunc(slices.Clone(j.Claims), func(p tree.Place) bool { return p.Level < j.To.Level })
	for _, r := range slices.Backward(t) {
		files := slices.DeleteFunc(slices.Clone(r.Files), func(f *tree.File) bool { return !isInput[f] })
		if r.Level >= j.To.Level || len(files) == 0 {
			continue
		}
		place := tree.Place{Level: j.To.Level, ID: j.Env.NextNumber()}
		claims = append(claims, place)
		edit.Removed = append(edit.Removed, files...)
		for _, f := range files {
			edit.Added = append(edit.Added, tree.Addition{Place: place, File: f})
		}
	}
	return edit, claims
}
