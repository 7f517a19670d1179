package encoding

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/dev/testenv"
)

var (
	words    = strings.Fields("the of and store column section value naïve 東京 compaction merge \xff\x00 a")
	oddities = []string{"", "NA", "1e3", "-", "-0", "0.", ".5", "00", "-00.100", "1.2.3", "+1", "9999999999999999999",
		"18446744073709551616", "0.0000000000000000001", "DEADbeef", "\"", "\",\"", "\xff"}
)

func randomBytes(rng *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	return data
}

// randomShape returns a maker of rows of one kind.
func randomShape(rng *rand.Rand, depth int) func() []byte {
	n, k := 1+rng.IntN(18), rng.IntN(6)
	switch rng.IntN(7 + 4*depth) {
	case 0:
		return func() []byte { return fmt.Appendf(nil, "%0*d", k, rng.Int64N(int64(powersOfTen[n]))-int64(k%2*50)) }
	case 1:
		return func() []byte { return fmt.Appendf(nil, "%.*f", k+rng.IntN(2), rng.NormFloat64()*float64(n)) }
	case 2:
		return func() []byte { return fmt.Appendf(nil, []string{"%x", "%X"}[k%2], randomBytes(rng, n)) }
	case 3:
		return func() []byte { return []byte(words[rng.IntN(1+n%len(words))] + " of a few kinds") }
	case 4:
		return func() (text []byte) {
			for range rng.IntN(n * (k + 1)) {
				text = append(append(text, words[rng.IntN(len(words))]...), ' ')
			}
			return text
		}
	case 5:
		return func() []byte { return randomBytes(rng, n+rng.IntN(k+1)) }
	case 6:
		return func() []byte { return bytes.Repeat(randomBytes(rng, n), 5*k) }
	}
	fields := make([]func() []byte, 1+k)
	for i := range fields {
		fields[i] = randomShape(rng, depth-1)
	}
	format := []string{`"field%d":"%s",`, "%d-%s", "%.0d%s;"}[n%3]
	return func() (row []byte) {
		for i, field := range fields {
			row = fmt.Appendf(row, format, i, field())
		}
		return row
	}
}

func randomRows(rng *rand.Rand, shape func() []byte, count int) [][]byte {
	rows, oddShare := make([][]byte, count), []float64{0, 0, 0.03, 0.4}[rng.IntN(4)]
	for i := range rows {
		if rows[i] = shape(); rng.Float64() < oddShare {
			rows[i] = append(rows[i][:rng.IntN(2)*rng.IntN(len(rows[i])+1)], oddities[rng.IntN(len(oddities))]...)
		}
	}
	if rng.IntN(3) == 0 {
		slices.SortFunc(rows, bytes.Compare)
	}
	return rows
}

func checkStrings(t *testing.T, rng *rand.Rand, column Strings, rows [][]byte) {
	t.Helper()
	for row, want := range rows {
		exact := append(make([]byte, 0, 1+row%2*len(want)), '>')
		got := column.Append(exact, row)
		if got[0] != '>' || !bytes.Equal(got[1:], want) || row%2 == 1 && &got[0] != &exact[0] {
			t.Fatalf("%v has %q at row %d, or has moved it; want %q", column, got, row, want)
		}
	}
	from := rng.IntN(len(rows))
	part := Decode(column, from, 1+rng.IntN(len(rows)-from), new(Scratch))
	for i := range part.Len() {
		if !bytes.Equal(part.At(i), rows[from+i]) {
			t.Fatalf("%v decodes row %d as %q, want %q", column, from+i, part.At(i), rows[from+i])
		}
	}
	a, b := rows[rng.IntN(len(rows))], entry.Successor(rows[rng.IntN(len(rows))])
	for _, span := range []entry.Span{{Start: a, End: entry.Successor(a)}, {End: b}, {Start: a}, {Start: a, End: b}} {
		bitmap := dirtyBitmap(len(rows))
		Within(column, len(rows), bitmap, span)
		checkBitmap(t, column.String(), bitmap, len(rows), func(row int) bool { return span.Contains(rows[row]) })
	}
	for i, text := range [][]byte{a, a, a[:rng.IntN(len(a)+1)], a[:len(a)/2]} {
		bitmap, whole := NewBitmap(len(rows)), i == 0
		SetBits(bitmap, 0, len(rows))
		Narrow(column, len(rows), bitmap, text, whole)
		for row := range rows {
			if bytes.HasPrefix(rows[row], text) && (!whole || len(rows[row]) == len(text)) && !bit(bitmap, row) {
				t.Fatalf("%v rules out %q for %q", column, rows[row], text)
			}
		}
	}
}

func TestStringsRoundTripAndScanAsDecodedInEveryEncoding(t *testing.T) {
	testenv.SkipUnderRace(t)
	rng, seen := rand.New(rand.NewPCG(testenv.Seed(t), 0)), ""
	for round := range testenv.Scale(66, 200, 5000) {
		o := &Output{Compact: round/12%3 == 0, More: true}
		e, shape := &Encoder{Forced: append(StringNames(), "")[round%(len(StringNames())+1)]}, randomShape(rng, 2)
		for range 3 { // the encoder carries what it has learned on, also to other data
			if rng.IntN(4) == 0 {
				shape = randomShape(rng, 2)
			}
			rows := randomRows(rng, shape, 1+rng.IntN(2<<rng.IntN(9)))
			e.Strings(o, listOf(rows))
			p := stored(t, o)
			column := p.Strings(len(rows))
			finish(t, p)
			checkStrings(t, rng, column, rows)
			if seen += column.String(); !o.Compact && (strings.Contains(column.String(), "zstd") || strings.Contains(column.String(), "front")) {
				t.Fatalf("a fast file has %v", column)
			}
		}
	}
	for _, name := range append(StringNames(), "outliers", "fixed") {
		if !strings.Contains(seen, name) && !testing.Short() {
			t.Errorf("%s never occurred", name)
		}
	}
}

func encodedAs(t *testing.T, o *Output, e *Encoder, count int, row func(i int) []byte) (column Strings, sizeBytes int) {
	rows := make([][]byte, count)
	for i := range rows {
		rows[i] = row(i)
	}
	e.Strings(o, listOf(rows))
	sizeBytes = len(o.Structure) + len(o.Heap)
	p := stored(t, o)
	column = p.Strings(count)
	finish(t, p)
	checkStrings(t, rand.New(rand.NewPCG(1, 1)), column, rows)
	return column, sizeBytes
}

func TestDocumentsOfOneShapeBecomeColumnsWithOutliersApart(t *testing.T) {
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	column, sizeBytes := encodedAs(t, new(Output), new(Encoder), 1000, func(i int) []byte {
		if i%100 == 0 {
			return []byte("not a document")
		}
		return fmt.Appendf(nil, `{"id":%d,"price":"%.2f","token":"%08x","state":"%s"}`, 7000+i, rng.Float64()*600, rng.Uint32(), words[i%4])
	})
	// The price, the token and the state take 16, 32 and 2 bits.
	if column.String() != "pattern of 4 with outliers" || sizeBytes > 9000 {
		t.Errorf("%v takes %d bytes", column, sizeBytes)
	}
}

func TestAPatternIsNarrowedOnItsFields(t *testing.T) {
	const rows = 1000
	column, _ := encodedAs(t, new(Output), &Encoder{Forced: "pattern"}, rows, func(i int) []byte { return fmt.Appendf(nil, "Clerk#%09d/%d", i*7%rows, i%3) })
	for text, want := range map[string]int{"Clerk#000000007/1": 1, "Clerk#000000007/2": 0, "Clerk#0000001": 100, "Cl": rows, "Customer": 0} {
		bitmap := NewBitmap(rows)
		SetBits(bitmap, 0, rows)
		if Narrow(column, rows, bitmap, []byte(text), strings.Contains(text, "/")); CountBits(bitmap) != want {
			t.Errorf("%v leaves %d rows for %q, want %d", column, CountBits(bitmap), text, want)
		}
	}
}

func TestBinaryNumbersBecomeIntegersInACompactFile(t *testing.T) {
	column, sizeBytes := encodedAs(t, &Output{Compact: true}, new(Encoder), 4000, func(i int) []byte {
		return binary.BigEndian.AppendUint64([]byte{byte(i / 1500)}, 1<<40+uint64(i)*1800)
	})
	if column.String() != "words" || sizeBytes > 100 {
		t.Errorf("%v takes %d bytes", column, sizeBytes)
	}
}

func TestOneHugeDocumentDoesNotMultiply(t *testing.T) {
	testenv.SkipUnderRace(t)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	encodedAs(t, new(Output), &Encoder{Forced: "pattern"}, 1000, func(i int) []byte {
		if i > 0 && i < 600 {
			return nil
		}
		return fmt.Appendf(nil, `{"id":%d,"body":"%s"}`, i, strings.Repeat("x", 5+900_000*max(1-i, 0)))
	})
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 100<<20 {
		t.Errorf("a column of 1 MB took %d bytes to encode and check", after.TotalAlloc-before.TotalAlloc)
	}
}

func TestRandomBytesAreStoredWithoutATrial(t *testing.T) {
	rng, e := rand.New(rand.NewPCG(testenv.Seed(t), 0)), new(Encoder)
	column, sizeBytes := encodedAs(t, &Output{Compact: true}, e, 1000, func(int) []byte { return randomBytes(rng, 100) })
	if column.String() != "fixed" || sizeBytes > 100_004 || e.untilTrial != 0 {
		t.Errorf("%v takes %d bytes, after a trial: %v", column, sizeBytes, e.untilTrial != 0)
	}
}

func TestTablesServeLaterSectionsAndFilesWhileTheyFit(t *testing.T) {
	testenv.SkipUnderRace(t)
	rng := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	text := func(vocabulary []string) func(int) []byte {
		return func(int) (row []byte) {
			for range 12 {
				row = append(append(row, vocabulary[rng.IntN(len(vocabulary))]...), ' ')
			}
			return row
		}
	}
	for name, row := range map[string]func(int) []byte{
		"symbols":    text(words),
		"dictionary": func(int) []byte { return []byte(strings.Repeat(words[rng.IntN(len(words))], 9)) },
	} {
		first, e := &Output{More: true}, &Encoder{Forced: name}
		for range 12 {
			encodedAs(t, first, e, 500, row)
		}
		second, e := &Output{Inherited: first.Tables, More: true}, &Encoder{Forced: name}
		if encodedAs(t, second, e, 500, row); len(first.Tables) != 1 || !slices.Equal(second.Tables, first.Tables) {
			t.Errorf("%s: the first file has %d tables, and the second has not taken them over", name, len(first.Tables))
		}
		other := &Output{Inherited: first.Tables}
		if encodedAs(t, other, &Encoder{Forced: name}, 500, text([]string{"QUITE", "OTHER", "WORDS"})); slices.Contains(other.Tables, first.Tables[0]) {
			t.Errorf("%s: a table that does not fit was used", name)
		}
	}
}

// FuzzColumn parses its input as a column. Whatever parses must read without a
// panic and in bounded memory.
func FuzzColumn(f *testing.F) {
	rng := rand.New(rand.NewPCG(1, 0))
	for round := range 40 {
		o := &Output{Compact: true}
		if round%2 == 0 {
			o.IntsAs(IntNames()[round/2%9], randomInts(rng, 50, 2))
		} else {
			(&Encoder{Forced: StringNames()[round/2%10]}).Strings(o, listOf(randomRows(rng, randomShape(rng, 1), 50)))
		}
		structure, heap := bytes.Clone(o.Structure), bytes.Clone(o.Heap)
		o.Reset()
		f.Add(append(o.Tables.Append(nil), structure...), heap, uint8(49))
	}
	f.Fuzz(func(t *testing.T, structure, heap []byte, last uint8) {
		rows := int(last) + 1
		err := storedColumn{structure, heap, rows}.read(func(column Column) {
			if column.Ints != nil {
				column.Ints.Decode(make([]uint64, rows), 0)
				Between(column.Ints, rows, NewBitmap(rows), 1, column.Ints.At(rows-1))
			} else {
				Within(column.Strings, rows, NewBitmap(rows), entry.Span{Start: column.Strings.Append(nil, rows-1)})
			}
		})
		if err != nil && !errors.Is(err, fault.ErrCorrupt) && !errors.Is(err, errors.ErrUnsupported) {
			t.Fatal(err)
		}
	})
}
