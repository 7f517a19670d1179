package layout

import "testing"

func TestOnlyNamesThatAStoreWritesAreItsOwn(t *testing.T) {
	for name, want := range map[string]File{
		"00000012.wal":   {12, Tag{}, Log},
		"123456789.vest": {123456789, Tag{}, VEST},
		"00000007-00000000000000ab-ffffffffffffffff.sst": {7, Tag{0xab, 1<<64 - 1}, SSTable},
	} {
		if got, ok := Parse(name); !ok || got != want {
			t.Errorf("%s parses as %+v, %v", name, got, ok)
		}
	}
	for _, name := range []string{
		"", ".wal", "000012.sst", "00000012.log", "00000012-copy.vest", "00000012.vest.bak", "+0000012.wal", "00000007-ab-cd.sst",
		"00000007-00000000000000AB-ffffffffffffffff.sst", "00000007-0000000000000000-0000000000000000.sst",
		"00000007-00000000000000ab-ffffffffffffffff-1.sst", "00000007-00000000000000ab-ffffffffffffffff (1).sst",
	} {
		if got, ok := Parse(name); ok {
			t.Errorf("the user's %q parses as %+v", name, got)
		}
	}
}

func TestACopyNeedsOnlySomeOfAStoresData(t *testing.T) {
	type roles struct{ data, logOrRun bool }
	for name, want := range map[string]roles{
		"00000012.wal":   {data: true, logOrRun: true},
		"00000012.vest":  {data: true, logOrRun: true},
		"00000012.sst":   {data: true, logOrRun: true},
		"00000012.spill": {data: true},
		"MANIFEST":       {data: true},
		"MANIFEST.tmp":   {data: true},
		"LOCK":           {},
		"UNFINISHED":     {},
		"000012.sst":     {},
	} {
		if got := (roles{IsData(name), IsLogOrRun(name)}); got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}
