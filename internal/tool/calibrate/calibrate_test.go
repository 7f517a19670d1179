package calibrate

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/dev/testenv"
)

func TestRegressionFindsKnownLines(t *testing.T) {
	entries := []float64{1e3, 4e3, 16e3, 64e3}
	var searches, merges []float64
	for _, x := range entries {
		searches, merges = append(searches, 35*math.Log(x)-200), append(merges, 400*x+1e5)
	}
	search, merge := fitSearch(entries, searches), fitMerge(entries, merges)
	// By hand, for y = 1, 3, 2 at ln x = 0, 1, 2: the slope is 1/2, and R² is 1/4.
	noisy := fitSearch([]float64{1, math.E, math.E * math.E}, []float64{1, 3, 2})
	falling := fitSearch(entries, []float64{40, 30, 20, 10})
	got := []float64{search.Slope, search.Offset, search.R2, merge.Slope, merge.Offset, merge.From, noisy.Slope, noisy.Offset, noisy.R2, falling.Slope, falling.Offset}
	want := []float64{35, -200, 1, 400, 1e5, 1e3, 0.5, 1.5, 0.25, 0, 25}
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSamplesAreBoundedOrderedAndSpread(t *testing.T) {
	for _, total := range []int{0, 300, 1000, 1001, 54_321} {
		sampler := Sampler{MaxEntries: 1000}
		key := make([]byte, 4)
		for i := range total {
			binary.BigEndian.PutUint32(key, uint32(i))
			sampler.Add(key, key)
		}
		sample := sampler.Sample()
		if len(sample) > 1000 || len(sample) < min(total, 500) {
			t.Fatalf("%d of %d pairs were kept", len(sample), total)
		}
		upper := 0
		for i, p := range sample {
			if !bytes.Equal(p.Key, p.Value) || i > 0 && bytes.Compare(sample[i-1].Key, p.Key) >= 0 {
				t.Fatalf("pair %d of a sample of %d is %v", i, total, p)
			}
			upper += int(binary.BigEndian.Uint32(p.Key)) * 2 / total
		}
		if 3*upper < len(sample) || 3*upper > 2*len(sample) {
			t.Errorf("%d of %d pairs are from the upper half of %d", upper, len(sample), total)
		}
	}
}

func TestMeasureSeesHowWellTheSampleCompressesAndLeavesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	dir, sample := t.TempDir(), Synthetic(MinEntries)
	for i := range sample {
		clear(sample[i].Value)
	}
	speeds, err := Measure(t.Context(), sample, Options{Dir: dir, Rounds: 1})
	if err != nil {
		t.Fatal(err)
	}
	if speeds.EntryBytes != 23+128 || speeds.SSTable.Stored < 0.9 || speeds.VEST.Stored > 0.4 || speeds.CompactVEST.Stored > 0.4 {
		t.Errorf("the speeds are %+v", speeds)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Measure(ctx, sample, Options{Dir: dir}); !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancellation: %v", err)
	}
	if _, err := Measure(ctx, sample[:MinEntries-1], Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), "at least 256") {
		t.Errorf("with a small sample: %v", err)
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("%v is left, %v", left, err)
	}
}
