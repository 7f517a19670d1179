package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/bench/internal/store"
)

type txnResult struct {
	data
	Machine machine `json:"machine"`
	// Nanos has the time per transaction in each slice, by store.
	Nanos map[string]samples `json:"nanos"`
}

func runTxn(args []string, out io.Writer) error {
	var (
		where  places
		timing pace
		r      = txnResult{data: data{Shape: dataset.Shapes[0].Name, ValueBytes: 128}, Nanos: map[string]samples{}}
	)
	f := newFlags("txn")
	f.places(&where)
	f.pace(&timing)
	f.count(&r.Keys, "keys", 200_000, 1, dataset.MaxKeys, "keys in each store")
	if err := f.parse(args); err != nil {
		return err
	}
	r.Machine = thisMachine([]store.Kind{kindNamed(store.Badger)})
	if err := where.inScratch(func(dir string) error { return r.measure(dir, timing) }); err != nil {
		return err
	}
	if err := saveResult(&where, "txn", r); err != nil {
		return err
	}
	_, err := io.WriteString(out, txnTables([]txnResult{r}))
	return err
}

func (r *txnResult) measure(dir string, timing pace) (err error) {
	set, names := r.set(), []string{store.CoLoM, store.Badger}
	stores, value := make([]store.Transactor, len(names)), make([]byte, r.ValueBytes)
	for i, name := range names {
		if stores[i], err = store.OpenTransactor(name, filepath.Join(dir, name)); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, stores[i].Close()) }()
		for n := range set.Count {
			dataset.Fill(value, set.All().At(n))
			if err := stores[i].Swap(set.All().At(n), value, func([]byte) error { return nil }); err != nil {
				return err
			}
		}
	}
	c := &client{value: value}
	for range timing.Slices {
		for i, s := range stores {
			swap := func(c *client) (int, error) {
				key := c.nextHit(set.Hits())
				dataset.Fill(c.value, key)
				return 1, s.Swap(key, c.value, func(old []byte) error { return c.check(key, old, nil) })
			}
			start := time.Now()
			done, err := c.repeat(swap, 64, start, timing.Slice)
			if err != nil {
				return fmt.Errorf("%s: %w", names[i], err)
			}
			r.Nanos[names[i]] = append(r.Nanos[names[i]], nanosPer(time.Since(start), done))
		}
	}
	return nil
}

func txnTables(results []txnResult) string {
	t := table{{"data", "CoLoM, ns", "Badger, ns", "Badger / CoLoM"}}
	for _, r := range results {
		ours, theirs := r.Nanos[store.CoLoM], r.Nanos[store.Badger]
		ratio := theirs.median() / ours.median()
		t = append(t, []string{r.title(), formatSamples(ours), formatSamples(theirs), formatRatio(ratio)})
	}
	return t.markdown(1)
}
