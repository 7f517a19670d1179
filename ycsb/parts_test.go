//go:build !(386 || arm || mips || mipsle)

package ycsb_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/ycsb"
)

func TestADistributionThatIgnoresTheLoadedPartIsNamedAsTheCause(t *testing.T) {
	testenv.SkipUnderRace(t)
	for _, distribution := range []string{"requestdistribution=latest", "requestdistribution=exponential"} {
		for part, rest := range map[string]string{"insertstart=990": "insertcount=990", "insertcount=10": "insertstart=10"} {
			store := newMapStore()
			load(t, store, distribution, part)
			_, err := newWorkload(t, "c", distribution, part).Run(t.Context(), store, nil)
			wantError(t, err, distribution+" ignores insertstart and insertcount")
			if !errors.Is(err, db.ErrNotFound) || strings.Contains(err.Error(), "lost") {
				t.Errorf("got %v", err)
			}
			load(t, store, rest)
			run(t, store, "c", distribution, part)
		}
	}
}

func TestEveryPropertyThatShapesKeysIsNamedWhenARecordIsMissing(t *testing.T) {
	testenv.SkipUnderRace(t)
	for _, setting := range []string{"recordcount=10", "insertstart=990", "insertcount=10", "insertorder=ordered", "keyprefix=k", "zeropadding=30", "table=t"} {
		store := newMapStore()
		load(t, store, setting)
		_, err := newWorkload(t, "c").Run(t.Context(), store, nil)
		name, _, _ := strings.Cut(setting, "=")
		_, cause, _ := strings.Cut(err.Error(), ";")
		if !strings.Contains(cause, name) {
			t.Errorf("loaded with %s: got %v", setting, err)
		}
	}
}

func TestPropertiesThatAreAcceptedRunOnWhatTheyLoaded(t *testing.T) {
	testenv.SkipUnderRace(t)
	random := rand.New(rand.NewPCG(testenv.Seed(t), 0))
	choices := map[string][]string{
		"recordcount":             {"1", "2", "3", "4", "50"},
		"insertstart":             {"0", "1", "40"},
		"insertcount":             {"1", "2", "10"},
		"requestdistribution":     {"uniform", "zipfian", "latest", "sequential", "hotspot", "exponential"},
		"insertproportion":        {"0", "1"},
		"scanproportion":          {"1e-9", "1"},
		"insertorder":             {"ordered"},
		"zeropadding":             {"0", "30"},
		"keyprefix":               {"", "%d", "${x}"},
		"table":                   {"", "a:b"},
		"fieldcount":              {"1", "3"},
		"fieldlength":             {"1", "2", "3"},
		"fieldlengthdistribution": {"uniform", "zipfian"},
		"dataintegrity":           {"true"},
		"readallfields":           {"false"},
		"writeallfields":          {"true"},
		"minscanlength":           {"2", "100"},
		"maxscanlength":           {"1", "2", "3"},
		"scanlengthdistribution":  {"zipfian"},
		"hotspotdatafraction":     {"0", "0.5", "1"},
		"hotspotopnfraction":      {"0", "1"},
		"exponential.percentile":  {"1", "99.9999"},
		"exponential.frac":        {"1e-9", "1"},
		"threadcount":             {"3"},
	}
	names := slices.Sorted(maps.Keys(choices))
	for accepted := 0; accepted < testenv.Scale(30, 150, 10_000); {
		p := small("recordcount=50", "operationcount=100")
		for _, name := range names {
			if random.IntN(3) == 0 {
				p[name] = choices[name][random.IntN(len(choices[name]))]
			}
		}
		w, err := ycsb.NewWorkload(string(rune('a'+random.IntN(6))), p)
		if err != nil {
			continue
		}
		accepted++
		store := newMapStore()
		_, err = w.Load(t.Context(), store, nil)
		if err == nil {
			_, err = w.Run(t.Context(), store, nil)
		}
		if err != nil && !strings.Contains(err.Error(), "ignores insertstart and insertcount") {
			t.Fatalf("%v: %v", p, err)
		}
	}
}
