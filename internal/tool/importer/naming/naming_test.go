package naming

import (
	"slices"
	"strings"
	"testing"
)

func TestNamesAreMadeDistinctWithoutChangingTheOthers(t *testing.T) {
	long := strings.Repeat("é", 200)
	got := Distinct([]string{"a", "A", "", "a_2", "column_3", "a", Clean(long), Clean(long), Clean("\ufeff x\r\n y ")})
	want := []string{"a", "A_3", "column_3_2", "a_2", "column_3", "a_4", long[:254], long[:252] + "_2", "x y"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNamesMatchInAnyCaseAndAsWords(t *testing.T) {
	names := []string{"zip_code", "Größe", "a_b", "a b", "_row"}
	for name, want := range map[string]int{" ZIP_CODE": 0, "Zip Code": 0, "GRÖßE": 1, "A B": 3, "ab": -1, "row": -1, "zip": -1} {
		if got := Find(names, name); got != want {
			t.Errorf("%q is at %d, want %d", name, got, want)
		}
	}
}
