package ycsb

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/colomdb/colom/db"
)

// tableEnd follows a table's name in a key. The next byte up bounds its scans.
const tableEnd = ':'

// thread carries out one goroutine's operations, in buffers that it reuses.
type thread struct {
	d *driver

	key         []byte
	prefixBytes int // of key: the table's name and tableEnd

	// For reads and scans.
	rows     []row
	results  []map[string][]byte
	wanted   []string
	scanEnd  []byte
	expected []byte
	visit    func(key, value []byte) error // collect, bound once to spare an allocation per scan

	// For writes, apart from rows so that a read's result outlives an update.
	fields    [][]byte
	old, next []byte
}

func newThread(d *driver) *thread {
	t := &thread{d: d, rows: make([]row, 1), fields: make([][]byte, len(d.schema.names))}
	t.visit = t.collect
	return t
}

// at sets the key for the next operation.
func (t *thread) at(table, key string) *thread {
	t.key = append(append(append(t.key[:0], table...), tableEnd), key...)
	t.prefixBytes = len(table) + 1
	return t
}

// failed adds the operation and the key to an error.
func (t *thread) failed(op Operation, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, db.ErrNotFound):
		return fmt.Errorf("%s %q: %w; %s", op, t.key, err, t.d.whyMissing)
	}
	return fmt.Errorf("%s %q: %w", op, t.key, err)
}

func (t *thread) read(wanted []string) (map[string][]byte, error) {
	r := &t.rows[0]
	record, err := t.d.store.AppendGet(r.record[:0], t.key)
	if err != nil {
		return nil, err
	}
	r.record = record
	return t.present(r, t.key, wanted)
}

func (t *thread) scan(count int, wanted []string) ([]map[string][]byte, error) {
	if count < 1 {
		return nil, nil
	}
	t.results, t.wanted = t.results[:0], wanted
	t.scanEnd = append(append(t.scanEnd[:0], t.key[:t.prefixBytes-1]...), tableEnd+1)
	if err := t.d.store.Scan(t.key, t.scanEnd, count, t.visit); err != nil {
		return nil, err
	}
	if len(t.results) == 0 {
		return nil, db.ErrNotFound
	}
	return t.results, nil
}

// collect adds one scanned record to results.
func (t *thread) collect(key, value []byte) error {
	n := len(t.results)
	if n == 0 && !bytes.Equal(key, t.key) {
		return db.ErrNotFound
	}
	if n == len(t.rows) {
		t.rows = append(t.rows, row{})
	}
	r := &t.rows[n]
	r.record = append(r.record[:0], value...)
	values, err := t.present(r, key, t.wanted)
	if err != nil {
		return fmt.Errorf("record %q: %w", key, err)
	}
	t.results = append(t.results, values)
	return nil
}

// present checks the record that was just put in r, and returns its wanted fields.
func (t *thread) present(r *row, key []byte, wanted []string) (map[string][]byte, error) {
	if err := r.split(&t.d.schema); err != nil {
		return nil, err
	}
	if t.d.checkedLength > 0 {
		if err := t.check(key, r.fields); err != nil {
			return nil, err
		}
	}
	return r.project(&t.d.schema, wanted)
}

func (t *thread) check(key []byte, fields [][]byte) error {
	name := key[min(t.prefixBytes, len(key)):]
	for i, field := range t.d.schema.names {
		t.expected = expectedValue(t.expected, name, field, t.d.checkedLength)
		if !bytes.Equal(fields[i], t.expected) {
			return fmt.Errorf("%s has the wrong value; either it is damaged, or it was written without dataintegrity=true or with another fieldlength", field)
		}
	}
	return nil
}

func (t *thread) insert(values map[string][]byte) error {
	if len(values) != len(t.fields) {
		return fmt.Errorf("given %d fields, but fieldcount is %d", len(values), len(t.fields))
	}
	if err := t.setFields(values); err != nil {
		return err
	}
	t.next = appendRecord(t.next[:0], t.fields)
	lock := t.d.lockFor(t.key)
	lock.Lock()
	defer lock.Unlock()
	return t.d.store.Put(t.key, t.next)
}

func (t *thread) update(values map[string][]byte) error {
	lock := t.d.lockFor(t.key)
	lock.Lock()
	defer lock.Unlock()
	old, err := t.d.store.AppendGet(t.old[:0], t.key)
	if err != nil {
		return err
	}
	t.old = old
	if _, err := splitRecord(old, t.fields); err != nil {
		return err
	}
	if err := t.setFields(values); err != nil {
		return err
	}
	t.next = appendRecord(t.next[:0], t.fields)
	return t.d.store.Put(t.key, t.next)
}

func (t *thread) setFields(values map[string][]byte) error {
	for name, value := range values {
		i, err := t.d.schema.position(name)
		if err != nil {
			return err
		}
		t.fields[i] = value
	}
	return nil
}

func (t *thread) delete() error {
	lock := t.d.lockFor(t.key)
	lock.Lock()
	defer lock.Unlock()
	return t.d.store.Delete(t.key)
}
