package ycsb

import (
	"context"
	"hash/maphash"
	"sync"

	goycsb "github.com/pingcap/go-ycsb/pkg/ycsb"
)

// NewDriver returns a go-ycsb driver that keeps w's records in store, each
// under the key "TABLE:KEY". Closing the driver leaves the store open.
//
// A missing record or field is an error, and so is a scan whose first record is
// missing. With dataintegrity=true, so is a wrong value in any record read.
//
// An update reads the record, changes its fields and writes it back. That is
// atomic among the threads of one driver, but not between drivers.
//
// Each thread calls InitThread and uses the context that it returns. The maps
// that Read and Scan return belong to the driver: they must not be changed, and
// last until that thread's next Read or Scan.
func NewDriver(store Store, w *Workload) goycsb.DB {
	d := &driver{store: store, schema: newSchema(w.fieldCount), whyMissing: w.whyMissing(), seed: maphash.MakeSeed()}
	if w.dataIntegrity {
		d.checkedLength = w.fieldLength
	}
	return d
}

type driver struct {
	store  Store
	schema schema
	// checkedLength is the size of a field if values are checked, else zero.
	checkedLength int
	whyMissing    string

	seed maphash.Seed
	// A write holds the lock that its key hashes to.
	locks [1024]sync.Mutex
}

func (d *driver) lockFor(key []byte) *sync.Mutex {
	return &d.locks[maphash.Bytes(d.seed, key)%uint64(len(d.locks))]
}

// thread returns the buffers that InitThread made, or new ones if it was not called.
func (d *driver) thread(ctx context.Context) *thread {
	if t, ok := ctx.Value(d).(*thread); ok {
		return t
	}
	return newThread(d)
}

func (d *driver) InitThread(ctx context.Context, _, _ int) context.Context {
	return context.WithValue(ctx, d, newThread(d))
}

func (d *driver) CleanupThread(context.Context) {}

func (d *driver) Close() error { return nil }

func (d *driver) Read(ctx context.Context, table, key string, fields []string) (map[string][]byte, error) {
	t := d.thread(ctx).at(table, key)
	values, err := t.read(fields)
	return values, t.failed(Read, err)
}

func (d *driver) Scan(ctx context.Context, table, start string, count int, fields []string) ([]map[string][]byte, error) {
	t := d.thread(ctx).at(table, start)
	rows, err := t.scan(count, fields)
	return rows, t.failed(Scan, err)
}

func (d *driver) Update(ctx context.Context, table, key string, values map[string][]byte) error {
	t := d.thread(ctx).at(table, key)
	return t.failed(Update, t.update(values))
}

func (d *driver) Insert(ctx context.Context, table, key string, values map[string][]byte) error {
	t := d.thread(ctx).at(table, key)
	return t.failed(Insert, t.insert(values))
}

func (d *driver) Delete(ctx context.Context, table, key string) error {
	t := d.thread(ctx).at(table, key)
	return t.failed("delete", t.delete())
}
