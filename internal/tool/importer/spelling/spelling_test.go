package spelling

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestNumbersAsPeopleWriteThem(t *testing.T) {
	for _, c := range []struct {
		text   string
		mark   byte
		cents  int64
		traits Traits
	}{
		{"0", '.', 0, 0}, {"+5", '.', 500, 0}, {"\u22125", '.', -500, 0}, {".5", '.', 50, Fraction}, {"-12,50", ',', -1250, Fraction},
		{"1,234.5", '.', 123450, Grouped | Fraction}, {"1.234.567", ',', 123456700, Grouped}, {"12,34,567", '.', 123456700, Grouped},
		{"1\u00a0234,5", ',', 123450, Fraction}, {"1'234", '.', 123400, 0}, {"1 234", '.', 123400, Doubtful},
		{"(7)", '.', -700, Doubtful}, {"7.5-", '.', -750, Doubtful | Fraction}, {"1.5E+02", '.', 15000, Fraction | Exponent},
		{"007", '.', 700, Code}, {"+4930123456", '.', 493012345600, Code}, {"-92233720368547758.08", '.', math.MinInt64, Fraction},
	} {
		var n Number
		ok := n.Parse([]byte(c.text), c.mark)
		if cents, fits := n.Units(2); !ok || !fits || cents != c.cents || n.Traits != c.traits {
			t.Errorf("%q: got %v, %v, %d, traits %b", c.text, ok, fits, cents, n.Traits)
		}
	}
	for _, text := range []string{"", "-", ".", "(", "()", "1,5", "1,2345", "0,123", "1,234,5", "1234,567", "1.2.3", "1e", "e5", "1e5x", "0x10", "1_000", "--1", "1 234,567"} {
		if new(Number).Parse([]byte(text), '.') {
			t.Errorf("%q is a number", text)
		}
	}
}

func TestUnitsAreExactOrRefused(t *testing.T) {
	random := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	var n Number
	for range 5000 {
		text := []string{"", "-"}[random.IntN(2)] + strconv.FormatUint(random.Uint64()>>random.IntN(64), 10) + "." +
			strconv.Itoa(random.IntN(20)*50) + "e" + strconv.Itoa(random.IntN(9)-4)
		scale := random.IntN(7)
		want, _ := new(big.Rat).SetString(text)
		want.Mul(want, big.NewRat(int64(math.Pow10(scale)), 1))
		parsed := n.Parse([]byte(text), '.')
		got, ok := n.Units(scale)
		if !parsed || ok != (want.IsInt() && want.Num().IsInt64()) || ok && got != want.Num().Int64() {
			t.Fatalf("%s at scale %d: got %d, %v, want %s", text, scale, got, ok, want)
		}
	}
}

func TestFloatsFitHoweverTheyWerePrinted(t *testing.T) {
	random := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	var n Number
	for range 2000 {
		want := math.Float64frombits(random.Uint64())
		for _, precision := range []int{-1, 16, 18} {
			text := strconv.FormatFloat(want, 'e', precision, 64)
			if !n.Parse([]byte(text), '.') && math.IsNaN(want) {
				continue
			}
			if got, ok := n.Float(); got != want || !ok || !n.FitsFloat() {
				t.Fatalf("%s: got %v, %v", text, got, ok)
			}
		}
	}
	for _, text := range []string{"9007199254740993", "0.12345678901234567891", "1e999", "1e-999", "1.23456e-322"} {
		if !n.Parse([]byte(text), '.') || n.FitsFloat() {
			t.Errorf("%s fits a float", text)
		}
	}
}

func TestDatesAgreeWithTheLayoutsThatWroteThem(t *testing.T) {
	random := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	for layout, order := range map[string]Order{
		"2006-01-02": MonthFirst, "2006/1/2": DayFirst, "02/01/2006": DayFirst, "1/2/2006": MonthFirst, "1/2/06": MonthFirst,
		"02.01.2006 15:04": DayFirst, "2 Jan 2006": MonthFirst, "02-Jan-06": DayFirst, "January 2, 2006": DayFirst,
		"1/2/2006, 3:04:05\u202fPM": MonthFirst, "2006-01-02 15:04:05.999999 -0700": DayFirst, "2006-01-02T15:04:05,000Z07:00": DayFirst,
	} {
		for range 200 {
			zone := time.FixedZone("", (random.IntN(48)-24)*1800)
			text := time.UnixMicro(random.Int64N(3e15)).In(zone).Format(layout)
			want, err := time.Parse(layout, text)
			m, ok := ParseMoment([]byte(text))
			if err != nil || !ok || !m.Exists(order) || !m.Time(order).Equal(want) {
				t.Fatalf("%q: got %v, %v, want %v, %v", text, m.Time(order), ok, want, err)
			}
		}
	}
	for _, text := range []string{"2023-02-29", "0000-00-00", "13/13/2024", "2024-01", "2024-01-02 24:00", "2024-01-02T10", "2024-01-02 10:00 EST",
		"2024-01/02", "1.2.3", "10 11 2024", "May 2024", "Mayor 1, 2024", "555-12-3456", "2024-01-02 13:00 PM", "2024-01-02 10:00+5"} {
		if _, ok := ParseMoment([]byte(text)); ok {
			t.Errorf("%q is a date", text)
		}
	}
}
