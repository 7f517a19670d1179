package main

import (
	"os"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func saveAs(t *testing.T, name, text string) {
	t.Helper()
	testenv.Check(t, os.WriteFile(name, []byte(text), 0o600))
}

func TestImportPrintsTheTypesAndTablesListsThem(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "a.csv", "zip,day,price\n01067,2024-01-31,1.5\n01067,2024-02-01,2.25\n")
	wantOutput(t, `imported 2 rows into the new table sales
column  type        key
zip     string      2
day     date        1
price   decimal(2)
`, "import", "s", "sales", "a.csv", "--key", "Day,zip")
	wantContains(t, succeed(t, "import", "s", "sales", "a.csv"), "into the table sales")
	succeed(t, "put", "s", "--keyspace", "plain", "k", "v")
	wantOutput(t, `table  column  type        key
sales  zip     string      2
sales  day     date        1
sales  price   decimal(2)
`, "tables", "s")
}

func TestImportFlagsSettleWhatAFileLeavesOpen(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "a.json", "junk\nk:day:n:city:x\n-:-:kg\n1:01/02/2024:1.234:-:\n1:01/02/2024:1.234: \"\xcc\xe8\xf0:\n2:03/04/2024:5:-\n")
	succeed(t, strings.Fields("import s t a.json --format csv --encoding cp1251 --delimiter : --header 2 --skip 3 --pad --no-quotes "+
		"--keep-spaces --dates mdy --decimal comma --null - --omit x --type n=float64 --key k --keep-last")...)
	wantOutput(t, "k,day,n,city\n1,2024-01-02,1234,\" \"\"Мир\"\n2,2024-03-04,5,\n", "query", "s", "SELECT * FROM t", "--format", "csv")
}

func TestImportWarnsOnStandardErrorInPlainText(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "a.csv", "\x1b[2J\nNA\n"+strings.Repeat("DE", 50_000)) // long enough to show progress
	got := invoke(false, "import", "s", "t", "a.csv")
	if got.status != exitDone || strings.Contains(got.out+got.err+succeed(t, "tables", "s"), "\x1b") {
		t.Errorf("got %+v", got)
	}
	wantContains(t, got.err, "colom: warning: ", `--null "NA"`)
	wantContains(t, invoke(true, "import", "s", "t", "a.csv").err, "scan")
}

func TestAFailedImportLeavesNoStore(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "a.csv", "k\n1\n1\n")
	testenv.Check(t, os.Mkdir("empty", 0o700))
	for _, dir := range []string{"empty", "empty/new/store"} {
		wantFailure(t, exitFailed, "a.csv: line 2 and line 3 have the same key", "import", dir, "t", "a.csv", "--key", "k")
		wantFailure(t, exitFailed, "absent.csv", "import", dir, "t", "absent.csv")
		wantFailure(t, exitFailed, "no store", "query", dir, "SELECT * FROM t")
		wantFailure(t, exitFailed, "no store", "tables", dir)
	}
	for _, flags := range []string{
		"--format xls", "--dates ymd", "--decimal dot", "--type k", "--type k=money", "--type k=decimal(19)", "--encoding ebcdic",
		"--delimiter ab", "--header 0", "--skip 0", "--header 1 --no-header", "--key=",
	} {
		wantFailure(t, exitUsage, flags[:5], strings.Fields("import empty/s t a.csv "+flags)...)
	}
	wantEmpty(t, "empty")
}

func TestAQueryCanBePipedIntoItsOwnStore(t *testing.T) {
	dir, tmp := t.TempDir(), t.TempDir()
	first := process(t, tmp, "import", dir, "t", "-")
	first.Stdin = strings.NewReader("n\n1\n2\n")
	testenv.Check(t, first.Run())
	read, write, err := os.Pipe()
	testenv.Check(t, err)
	source, sink := process(t, tmp, "query", dir, "SELECT n * 2 AS m FROM t", "--format", "parquet"), process(t, tmp, "import", dir, "u", "-")
	source.Stdout, sink.Stdin = write, read
	testenv.Check(t, sink.Start())
	testenv.Check(t, source.Run())
	testenv.Check(t, write.Close())
	testenv.Check(t, sink.Wait())
	testenv.Check(t, read.Close())
	wantOutput(t, "_row  m\n   1  2\n   2  4\n", "query", dir, "SELECT * FROM u")
	wantEmpty(t, tmp)
}
