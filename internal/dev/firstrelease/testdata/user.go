// Command user is a program of the first release's library. Both of its modes print
// contents as JSON: for each keyspace, each key's value.
//
//	user write DIR SEED close|die   makes a store, and prints what it was told to hold
//	user read DIR                   opens a store for writing, and prints what it holds
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"maps"
	"math/rand/v2"
	"os"
	"strconv"
	"time"

	"github.com/colomdb/colom/costmodel"
	"github.com/colomdb/colom/db"
)

type contents map[string]map[string]string

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	var all contents
	if os.Args[1] == "read" {
		all = read(os.Args[2])
	} else {
		seed, err := strconv.ParseUint(os.Args[3], 10, 64)
		check(err)
		all = write(os.Args[2], seed, os.Args[4] == "close")
	}
	check(json.NewEncoder(os.Stdout).Encode(all))
}

func read(dir string) contents {
	store, err := db.Open(dir, nil)
	check(err)
	names, err := store.Keyspaces()
	check(err)
	all := make(contents)
	for _, name := range append(names, "") {
		k, err := store.Keyspace(name)
		check(err)
		all[name] = make(map[string]string)
		for e, err := range k.All(db.Range{}) {
			check(err)
			all[name][string(e.Key)] = string(e.Value)
		}
	}
	check(store.Close())
	return all
}

func write(dir string, seed uint64, closes bool) contents {
	plan := &costmodel.Plan{Ratio: 3}
	for _, format := range []costmodel.Format{costmodel.VEST, costmodel.SSTable, costmodel.CompactVEST} {
		plan.Levels = append(plan.Levels, costmodel.Level{Format: format, Policy: costmodel.Tiered, FilterBits: 10})
	}
	store, err := db.Open(dir, &db.Options{MemtableSize: 32 << 10, Plan: plan})
	check(err)
	rng, all := rand.New(rand.NewPCG(seed, 0)), make(contents)
	for range 5000 {
		name := []string{"", "", "users", "passing"}[rng.IntN(4)]
		k, err := store.Keyspace(name)
		check(err)
		if all[name] == nil {
			all[name] = make(map[string]string)
		}
		if name == "passing" && rng.IntN(300) == 0 {
			check(store.DropKeyspace(name))
			delete(all, name)
			continue
		}
		check(writeOne(rng, k, all[name]))
	}
	if closes {
		check(store.Close())
	}
	return all
}

func writeOne(rng *rand.Rand, k *db.Keyspace, want map[string]string) error {
	key, value := fmt.Sprintf("key/%04d", rng.IntN(2000)), fmt.Sprintf(`{"n":%d,"state":"open"}`, rng.Uint32())
	switch n := rng.IntN(1000); {
	case n < 2:
		want[key] = value
		l, err := k.NewLoader(nil)
		check(err)
		return errors.Join(l.Put([]byte(key), []byte(value)), l.Commit(context.Background()))
	case n < 10:
		prefix := key[:len(key)-1]
		maps.DeleteFunc(want, func(key, _ string) bool { return key[:len(prefix)] == prefix })
		return k.DeleteRange(db.Prefix([]byte(prefix)))
	case n < 100:
		delete(want, key)
		return k.Delete([]byte(key))
	case n < 200:
		want[key] = value
		return k.PutTTL([]byte(key), []byte(value), 24*time.Hour)
	}
	want[key] = value
	return k.Put([]byte(key), []byte(value))
}
