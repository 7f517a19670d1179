package table_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/engine"
	"github.com/colomdb/colom/table"
)

// rowsOf returns a result with spaces between its values and bars between its rows.
func rowsOf(ctx context.Context, store *db.DB, statement string, args ...any) (string, error) {
	rows, err := table.Query(ctx, store, statement, args...)
	if err != nil {
		return "", err
	}
	var lines []string
	for rows.Next() {
		line := fmt.Sprint(rows.Values())
		lines = append(lines, line[1:len(line)-1])
	}
	return strings.Join(lines, "|"), rows.Close()
}

func wantRows(t testing.TB, store *db.DB, want, statement string, args ...any) {
	t.Helper()
	if got, err := rowsOf(t.Context(), store, statement, args...); err != nil || got != want {
		t.Errorf("%s\n got %.300s, error %v\nwant %s", statement, got, err, want)
	}
}

type reading struct {
	ID     int64 `colom:"id,key"`
	Day    int64
	Level  int64
	Sensor string
	Big    int64
}

const readings = 20_000

// loadReadings makes a table of five sections, whose days rise with its keys.
func loadReadings(t testing.TB, dir string, opts *db.Options) *db.DB {
	store := openAt(t, dir, opts)
	schema, err := table.SchemaOf[reading]()
	noError(t, err)
	l, err := table.NewLoader(store, "readings", schema, nil)
	noError(t, err)
	for i := range int64(readings) {
		noError(t, l.Add([]table.Value{
			table.Int64Value(i), table.Int64Value(i / 1000), table.Int64Value(i % 7),
			table.StringValue(fmt.Sprintf("sensor-%06d", i*7919%readings)), table.Int64Value(math.MaxInt64 - i),
		}))
	}
	noError(t, l.Commit(t.Context()))
	return store
}

func TestExplainShowsWhatIsPushedDownAndSkipped(t *testing.T) {
	store := loadReadings(t, t.TempDir(), nil)
	const query = "SELECT level, count(*) FROM readings WHERE id >= ? AND day < 12 AND sensor LIKE 'sensor-00%' AND id % 2 = 0 GROUP BY 1 ORDER BY 2 DESC LIMIT 3"
	got, err := rowsOf(t.Context(), store, "EXPLAIN "+query, 5000)
	wantMessage(t, errors.Join(err, errors.New(got)), "key ranges: 1 for id >= 5000", "encoded columns: Day < 12 AND 'sensor-00' <= Sensor < 'sensor-01'",
		"decoded rows: (id % 2) = 0", "2 of 5 scanned; 1 skipped by key range, 2 by statistics", "columns decoded: id, Level|", "sorted by: count(*) DESC")
}

func TestAQueryThatCannotRunSaysWhereAndWhy(t *testing.T) {
	store := loadReadings(t, t.TempDir(), nil)
	for statement, message := range map[string]string{
		"SELECT sensr FROM readings":                       `column 8 of the query: there is no column "sensr"; the nearest is "Sensor"`,
		"SELECT id FROM reading":                           `the nearest is "readings"`,
		"SELECT level, max(id) FROM readings":              "must be in GROUP BY",
		"SELECT id FROM readings WHERE sum(id) > 1":        "cannot stand in WHERE",
		"SELECT id FROM readings WHERE sensor > 1":         "cannot be compared",
		"SELECT id FROM readings WHERE level":              "where a condition is needed",
		"SELECT avg(sensor) FROM readings":                 "avg takes numbers",
		"SELECT sum(big) FROM readings":                    "sum(Big) overflows",
		"SELECT max(big + big) FROM readings":              "(Big + Big) overflows",
		"SELECT id FROM readings ORDER BY 2":               "no column 2",
		"SELECT id FROM readings LIMIT ?":                  "1 question mark",
		"SELECT a + 1 AS a FROM readings":                  `no column "a"`,
		"SELECT DATE '2023-02-29' FROM readings":           "is not a date",
		"SELECT id FROM readings r JOIN readings s ON 1=1": "JOIN",
	} {
		_, err := rowsOf(t.Context(), store, statement)
		wantMessage(t, err, message)
	}
	wantRows(t, store, "9223372036854776000 0", "SELECT avg(big), sum(big - big) FROM readings WHERE id < 9")
}

func TestParametersAreValuesAndNeverSQL(t *testing.T) {
	store, sample := openAt(t, t.TempDir(), nil), sampleOrders()
	_, orders := createFor[order](t, store, "orders")
	noError(t, orders.Put(&sample[2]))
	wantRows(t, store, "", "SELECT number FROM orders WHERE customer = ?", "' OR ''='")
	wantRows(t, store, `7 NULL \x01 1.5`, "SELECT number, ?, ?, ? FROM orders WHERE day = ? AND at > ? AND price = ? AND paid = ? LIMIT ?",
		(*int)(nil), []byte{1}, float32(1.5), "1969-12-31", sample[2].Day.In(time.FixedZone("", 3600)), 12.5, true, uint8(1))
	_, err := rowsOf(t.Context(), store, "SELECT ? FROM orders", struct{}{})
	wantMessage(t, err, "argument 1")
}

func TestGroupsAndSortsKeepToTheMemoryLimit(t *testing.T) {
	store := loadReadings(t, t.TempDir(), &db.Options{MemoryLimit: 1 << 20})
	for _, statement := range []string{"SELECT sensor, count(*) FROM readings GROUP BY sensor", "SELECT * FROM readings ORDER BY sensor"} {
		if _, err := rowsOf(t.Context(), store, statement); !errors.Is(err, db.ErrTooLarge) {
			t.Errorf("%s gave %v", statement, err)
		}
	}
	wantRows(t, store, "19999|19998", "SELECT id FROM readings ORDER BY big, sensor LIMIT 2")
	if all, err := rowsOf(t.Context(), store, "SELECT * FROM readings ORDER BY id"); err != nil || strings.Count(all, "|") != readings-1 {
		t.Errorf("streaming all rows gave %v", err)
	}
}

func TestAQueryEndsWhenItIsCancelledOrClosedAndOutlivesItsStore(t *testing.T) {
	store := loadReadings(t, t.TempDir(), nil)
	ctx, cancel := context.WithCancel(t.Context())
	var results [4]*table.Rows
	for i, ctx := range []context.Context{ctx, t.Context(), t.Context(), t.Context()} {
		var err error
		if results[i], err = table.Query(ctx, store, "SELECT sensor FROM readings"); err != nil || i < 3 && !results[i].Next() {
			t.Fatal(err)
		}
	}
	cancel()
	if results[0].Next() || !errors.Is(results[0].Close(), context.Canceled) || results[1].Close() != nil || results[1].Next() || results[3].Close() != nil {
		t.Errorf("the results ended with %v and %v", results[0].Err(), results[1].Err())
	}
	noError(t, errors.Join(store.DropKeyspace("readings"), store.Close()))
	n := 1
	for ; results[2].Next(); n++ {
	}
	if noError(t, results[2].Close()); n != readings {
		t.Errorf("%d rows came", n)
	}
}

func TestAQuerySeesOneMomentWhileRecordsChange(t *testing.T) {
	store := openAt(t, t.TempDir(), &db.Options{MemtableSize: 32 << 10})
	_, accounts := createFor[reading](t, store, "accounts")
	var writer sync.WaitGroup
	defer writer.Wait()
	done := make(chan struct{})
	writer.Go(func() {
		defer close(done)
		for n := range int64(testenv.Scale(500, 3000, 100_000)) {
			b := store.NewBatch()
			pair := accounts.InBatch(b)
			if err := errors.Join(pair.Put(&reading{ID: n % 300, Level: n}), pair.Put(&reading{ID: 1000 + n%300, Level: -n}), store.Apply(b)); err != nil {
				t.Error(err)
			}
		}
	})
	for running := true; running && !t.Failed(); {
		select {
		case <-done:
			running = false
		default:
		}
		wantRows(t, store, "", "SELECT sum(level), count(*) FROM accounts HAVING sum(level) <> 0 OR count(*) % 2 = 1")
	}
}

func TestAnEntryThatIsNoRecordIsNamedAndKept(t *testing.T) {
	for _, value := range []string{"", "\x09 junk"} {
		var opts db.Options
		engine.SetHost(&opts, engine.Host{Replica: true}) // which takes any put, as the first release did
		store := openAt(t, t.TempDir(), &opts)
		stray, records := createFor[reading](t, store, "t")
		key := []byte("\x80\x00\x00\x00\x00\x00\x00k")
		noError(t, errors.Join(records.Put(&reading{}), stray.Keyspace().Put(key, []byte(value))))
		for range 2 {
			_, err := rowsOf(t.Context(), store, "SELECT * FROM t")
			wantMessage(t, err, `k"`, "not a record")
			if got, err := stray.Keyspace().Get(key); err != nil || string(got) != value || store.Flush() != nil {
				t.Errorf("it reads as %q, %v", got, err)
			}
		}
	}
}

func TestDamageToAColumnIsAnErrorThatNamesTheFile(t *testing.T) {
	dir := t.TempDir()
	noError(t, loadReadings(t, dir, nil).Close())
	runs, _ := filepath.Glob(filepath.Join(dir, "*.vest"))
	data, err := os.ReadFile(runs[0])
	noError(t, err)
	data[100] ^= 1
	noError(t, os.WriteFile(runs[0], data, 0o644))
	_, err = rowsOf(t.Context(), openAt(t, dir, nil), "SELECT max(sensor), max(level) FROM readings")
	if wantMessage(t, err, filepath.Base(runs[0])); !errors.Is(err, db.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}
