package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/colomdb/colom/bench/internal/dataset"
	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/db"
)

type bulkResult struct {
	data
	Machine machine  `json:"machine"`
	Loader  bulkLoad `json:"loader"`
	Puts    bulkLoad `json:"puts"`
}

// bulkLoad is one way to get unsorted entries into one sorted run, from Open to Close.
type bulkLoad struct {
	Total        time.Duration `json:"total_nanos"`
	WrittenBytes int64         `json:"written_bytes"`
	memoryPeaks
}

func runBulk(args []string, out io.Writer) error {
	var (
		where places
		task  = bulkTask{data: data{Shape: dataset.Shapes[0].Name}}
	)
	f := newFlags("bulk")
	f.places(&where)
	f.count(&task.Keys, "keys", 20_000_000, 1, dataset.MaxKeys, "keys to load")
	f.count(&task.ValueBytes, "values", 128, dataset.MinValueBytes, maxValueBytes, "size of a value in bytes")
	f.StringVar(&task.Profile, "cpuprofile", "", "file for a CPU profile of the bulk load; it adds to the memory measured")
	if err := f.parse(args); err != nil {
		return err
	}
	r := bulkResult{data: task.data, Machine: thisMachine(nil)}
	for _, load := range []*bulkLoad{&r.Loader, &r.Puts} {
		task.ByPuts = load == &r.Puts
		err := where.inScratch(func(dir string) (err error) {
			task.Dir = dir
			*load, err = inChild[bulkLoad]("bulk", task)
			return err
		})
		if task.Profile = ""; err != nil {
			return err
		}
	}
	if err := saveResult(&where, "bulk", r); err != nil {
		return err
	}
	_, err := io.WriteString(out, bulkTables([]bulkResult{r}))
	return err
}

// bulkTask has a process to itself, as a largeTask does.
type bulkTask struct {
	data
	ByPuts       bool
	Dir, Profile string
}

func (t bulkTask) run() (l bulkLoad, err error) {
	p, stopWatching, start := profiler{path: t.Profile}, watchMemory(&l.memoryPeaks), time.Now()
	err = p.during(store.CoLoM, "bulk", t.load)
	l.Total = time.Since(start)
	if err := errors.Join(err, stopWatching(), p.save()); err != nil {
		return l, err
	}
	if l.WrittenBytes, err = procBytes("io", "write_bytes"); err != nil {
		return l, err
	}
	s, err := openSession(kindNamed(store.CoLoM), t.Dir, store.Config{}, t.set(), 1)
	if err != nil {
		return l, err
	}
	return l, s.closeAfter((*session).warm)
}

func (t bulkTask) load() (err error) {
	d, err := db.Open(t.Dir, nil)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.Close()) }()
	put, finish := d.Put, func(ctx context.Context) error { return d.Compact(ctx, db.Range{}) }
	if !t.ByPuts {
		loader, err := d.NewLoader(nil)
		if err != nil {
			return err
		}
		defer func() { _ = loader.Close() }()
		put, finish = loader.Put, loader.Commit
	}
	var key []byte
	set, value := t.set(), make([]byte, t.ValueBytes)
	for i := range set.Count {
		key = set.Shape.Append(key[:0], uint32(i))
		dataset.Fill(value, key)
		if err := put(key, value); err != nil {
			return err
		}
	}
	return finish(context.Background())
}

func bulkTables(results []bulkResult) string {
	var parts []string
	for _, r := range results {
		t := table{{"", "Loader", "puts and Compact", "puts / Loader"}}
		add := func(title string, figure func(bulkLoad) float64) {
			loader := figure(r.Loader)
			puts := figure(r.Puts)
			ratio := "-"
			if loader > 0 {
				ratio = formatRatio(puts / loader)
			}
			t = append(t, []string{title, formatNumber(loader), formatNumber(puts), ratio})
		}
		add("from Open to Close, s", func(l bulkLoad) float64 { return l.Total.Seconds() })
		add("written, MiB", func(l bulkLoad) float64 { return float64(l.WrittenBytes) / mib })
		add("peak live memory, MiB", func(l bulkLoad) float64 { return float64(l.LiveBytes) / mib })
		add("peak RssAnon, MiB", func(l bulkLoad) float64 { return float64(l.RssAnonBytes) / mib })
		parts = append(parts, fmt.Sprintf("**%s**, in random order. One run, with default options.", r.title()), t.markdown(1))
	}
	return paragraphs(parts...)
}
