package statuspage

import (
	"cmp"
	"slices"

	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/internal/lsm/manifest"
	"github.com/colomdb/colom/internal/lsm/tree"
	"github.com/colomdb/colom/internal/run"
)

const maxKeyspaceRows = 30

// name is a keyspace's name or, if StandIn, words in its place. The page sets those
// apart, since a keyspace may have any name.
type name struct {
	Text    string
	StandIn bool
}

func (n name) String() string {
	if n.StandIn {
		return "the " + n.Text + " keyspace"
	}
	return n.Text
}

type keyspace struct {
	manifest.Keyspace
	runs      tree.Tree
	sizeBytes int64
}

func (k *keyspace) name() name {
	if k.Space == 0 {
		return name{"default", true}
	}
	return name{Text: display.Quote(k.Name)}
}

// keyspaces is those of a store, less the hidden one.
type keyspaces struct {
	bySize  []*keyspace // largest first
	bySpace map[entry.Space]*keyspace
	// hidden is zero if none is.
	hidden entry.Space
}

func gatherKeyspaces(view *engine.Overview, hide string) *keyspaces {
	ks := &keyspaces{bySpace: make(map[entry.Space]*keyspace)}
	for _, listed := range append(manifest.Keyspaces{{}}, view.Keyspaces...) {
		if hide != "" && listed.Name == hide {
			ks.hidden = listed.Space
			continue
		}
		runs := view.Forest[listed.Space]
		k := &keyspace{listed, runs, runs.SizeBytes()}
		ks.bySize, ks.bySpace[k.Space] = append(ks.bySize, k), k
	}
	slices.SortFunc(ks.bySize, func(a, b *keyspace) int {
		return cmp.Or(cmp.Compare(b.sizeBytes, a.sizeBytes), cmp.Compare(a.Name, b.Name))
	})
	return ks
}

func (ks *keyspaces) hides(space entry.Space) bool { return space != 0 && space == ks.hidden }

func (ks *keyspaces) name(space entry.Space) name {
	if k := ks.bySpace[space]; k != nil {
		return k.name()
	}
	return name{"dropped", true}
}

type keyspaceList struct {
	Rows []keyspaceRow
	// More says what is left out.
	More string
}

type keyspaceRow struct {
	Name                            name
	Table                           bool
	Entries, Runs, Files, SizeBytes int64
	Bar                             bar
}

func (ks *keyspaces) list() (l keyspaceList) {
	shown := min(len(ks.bySize), maxKeyspaceRows)
	for _, k := range ks.bySize[:shown] {
		l.Rows = append(l.Rows, keyspaceRow{
			Name: k.name(), Table: len(k.Schema) > 0, Bar: k.bar(ks.bySize[0].sizeBytes),
			Entries: k.runs.Entries(), Runs: int64(len(k.runs)), Files: countFiles(k.runs), SizeBytes: k.sizeBytes,
		})
	}
	if rest := ks.bySize[shown:]; len(rest) > 0 {
		l.More = "Not shown: " + summarize(rest) + "."
	}
	return l
}

func (k *keyspace) bar(largestBytes int64) (b bar) {
	sizes := make(map[run.Format]int64)
	for _, r := range k.runs {
		for _, f := range r.Files {
			sizes[f.Format] += f.SizeBytes
		}
	}
	for _, f := range formats {
		if sizes[f] > 0 {
			b = b.with(percent(sizes[f], largestBytes), formatOf(f).Class, f.String()+": "+display.Size(sizes[f]))
		}
	}
	return b
}

func summarize(rest []*keyspace) string {
	var sizeBytes int64
	for _, k := range rest {
		sizeBytes += k.sizeBytes
	}
	return display.Plural(int64(len(rest)), "more keyspace", "more keyspaces") + ", with " + display.Size(sizeBytes)
}
