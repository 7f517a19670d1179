package engine_test

import (
	"errors"
	"maps"
	"slices"

	. "github.com/colomdb/colom/db"

	"github.com/colomdb/colom/internal/dev/testenv"
)

// This file has the model's operations on keyspaces, time, transactions and loads.

// use makes another keyspace the one that operations go to.
func (m *model) use(name string) {
	m.others[m.space.Name()] = m.want
	m.space, m.want = keyspace(m.t, m.db, name), m.others[name]
	delete(m.others, name)
}

func (m *model) switchKeyspace() { m.use([]string{"", "", "", "second", "third"}[m.rng.IntN(5)]) }

// everything returns a copy of the contents of each keyspace.
func (m *model) everything() map[*Keyspace]oracle {
	all := map[*Keyspace]oracle{m.space: slices.Clone(m.want)}
	for _, name := range slices.Sorted(maps.Keys(m.others)) {
		all[keyspace(m.t, m.db, name)] = slices.Clone(m.others[name])
	}
	return all
}

func (m *model) scanAll() {
	for k, want := range m.everything() {
		m.scan(k, want)
	}
}

func (m *model) dropKeyspace() {
	m.use("")
	dropped := keyspace(m.t, m.db, "third")
	testenv.Check(m.t, m.db.DropKeyspace("third"))
	wantError(m.t, dropped.Put(nil, nil), ErrClosed)
	m.others["third"] = nil
}

func (m *model) passTime() {
	now := m.clock.nanos.Add(int64(m.rng.IntN(30)))
	expired := func(p pair) bool { return p.expiry != 0 && p.expiry <= now }
	m.want = slices.DeleteFunc(m.want, expired)
	for name, want := range m.others {
		m.others[name] = slices.DeleteFunc(want, expired)
	}
}

// transact mixes reads and writes in a transaction, of which one in four gives up.
func (m *model) transact() {
	before, errGiveUp := m.everything(), errors.New("giving up")
	err := m.db.Update(func(t *Txn) error {
		var iters []*modelIter
		for range m.rng.IntN(60) {
			switch n, view := m.rng.IntN(20), t.In(m.space); {
			case n < 10:
				m.write(view)
			case n < 12:
				m.get(view, m.want)
			case n < 13:
				m.multiGet(view, m.want)
			case n < 15:
				iters = append(iters, m.iterOver(view, m.want))
			case n < 18:
				m.moveIter(iters)
			case n < 19:
				m.get(m.space, before[m.space])
			default:
				m.switchKeyspace()
			}
		}
		if m.rng.IntN(4) == 0 {
			return errGiveUp
		}
		return nil
	})
	if !errors.Is(err, errGiveUp) {
		testenv.Check(m.t, err)
		return
	}
	for k, want := range before {
		m.use(k.Name())
		m.want = want
	}
}

func (m *model) load() {
	l, err := m.space.NewLoader(nil)
	testenv.Check(m.t, err)
	before := slices.Clone(m.want)
	for range m.rng.IntN(1 << m.rng.IntN(9)) {
		m.put(l, m.key())
	}
	if m.get(m.space, before); m.rng.IntN(5) == 0 {
		m.want = before
	} else {
		testenv.Check(m.t, l.Commit(m.t.Context()))
	}
	testenv.Check(m.t, l.Close())
}
