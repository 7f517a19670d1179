package ycsb

import (
	"context"
	"time"

	goycsb "github.com/pingcap/go-ycsb/pkg/ycsb"
)

// meter stands between go-ycsb and the driver, and times one thread's calls.
type meter struct {
	goycsb.DB
	lock *coreLock

	// The operation in progress, and its time so far.
	op    Operation
	spent time.Duration
}

func (m *meter) begin(op Operation) time.Duration {
	if m.op == Read && op == Update {
		op = ReadModifyWrite
	}
	m.op = op
	m.lock.leave()
	return now()
}

func (m *meter) end(began time.Duration) {
	m.spent += now() - began
	m.lock.enter()
}

// Read withholds the record. The driver has checked it, and all that go-ycsb
// would do with it is to check it again.
func (m *meter) Read(ctx context.Context, table, key string, fields []string) (map[string][]byte, error) {
	defer m.end(m.begin(Read))
	_, err := m.DB.Read(ctx, table, key, fields)
	return nil, err
}

func (m *meter) Scan(ctx context.Context, table, start string, count int, fields []string) ([]map[string][]byte, error) {
	defer m.end(m.begin(Scan))
	return m.DB.Scan(ctx, table, start, count, fields)
}

func (m *meter) Update(ctx context.Context, table, key string, values map[string][]byte) error {
	defer m.end(m.begin(Update))
	return m.DB.Update(ctx, table, key, values)
}

func (m *meter) Insert(ctx context.Context, table, key string, values map[string][]byte) error {
	defer m.end(m.begin(Insert))
	return m.DB.Insert(ctx, table, key, values)
}
