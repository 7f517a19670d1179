package vest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/colomdb/colom/internal/base/cache"
	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/vfs"
	"github.com/colomdb/colom/internal/column/encoding"
	"github.com/colomdb/colom/internal/dev/keyshape"
	"github.com/colomdb/colom/internal/dev/testenv"
	"github.com/colomdb/colom/internal/run"
	"github.com/colomdb/colom/internal/run/runopt"
)

// buggyCodec is a pairCodec that calls bug for each row that it reads.
type buggyCodec struct {
	pairCodec
	bug func(row int)
}

type buggyPairs struct {
	encoding.Strings
	bug func(row int)
}

func (c buggyCodec) Bind(summary []byte, columns []encoding.Column) (encoding.Strings, error) {
	values, err := c.pairCodec.Bind(summary, columns)
	return buggyPairs{values, c.bug}, err
}

func (p buggyPairs) Append(dst []byte, row int) []byte {
	p.bug(row)
	return p.Strings.Append(dst, row)
}

func indexPastTheEnd(row int) { _ = make([]int, row)[row] }

func followNil(row int) {
	var pointers [1]*int
	*pointers[0] = row
}

func pairEntries() []entry.Entry {
	entries := make([]entry.Entry, 3000)
	for i := range entries {
		entries[i] = entry.Entry{Kind: entry.Put, Key: fmt.Appendf(nil, "%06d", i), Value: fmt.Appendf(nil, "item%d=%d", i%7, i*i)}
	}
	return entries
}

// watchedDisk counts the bytes that are read with system calls, and can fail those.
type watchedDisk struct {
	vfs.OS
	readBytes atomic.Int64
	failure   error
}

type watchedFile struct {
	vfs.File
	disk *watchedDisk
}

func (d *watchedDisk) Open(path string) (vfs.File, error) {
	file, err := d.OS.Open(path)
	return watchedFile{file, d}, err
}

func (f watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.disk.failure != nil {
		return 0, f.disk.failure
	}
	f.disk.readBytes.Add(int64(len(p)))
	return f.File.ReadAt(p, offset)
}

// openWithBug returns a mapped reader of a sound file, all of whose pages have had their check.
func openWithBug(t *testing.T, disk vfs.FS, bug func(row int)) (run.Reader, string) {
	path := writeFile(t, runopt.VESTWriter{Codec: pairCodec{}}, pairEntries())
	file, err := vfs.NewPool(disk, 1).Open(path)
	testenv.Check(t, err)
	codec := func([]byte) (encoding.Codec, error) { return buggyCodec{bug: bug}, nil }
	r, err := Open(file, runopt.VESTReader{Map: true, Cache: cache.New(8 << 20), Codec: codec})
	testenv.Check(t, err)
	t.Cleanup(func() { testenv.Check(t, r.Close()) })
	testenv.Check(t, r.(run.Warmer).Warm())
	return r, path
}

func get(r run.Reader, key []byte) error {
	_, _, err := r.Get(nil, key, entry.Hash(key), entry.MaxSeq)
	return err
}

// readInEveryWay returns the error of each way to read the value of a key.
func readInEveryWay(r run.Reader, key []byte) map[string]error {
	lookups := []*run.Lookup{{Reader: r, Key: key, Hash: entry.Hash(key)}}
	errs := map[string]error{"Get": get(r, key), "GetMany": r.(run.ManyGetter).GetMany(lookups, entry.MaxSeq, new(run.Slab))}
	for name, purpose := range map[string]run.Purpose{"scan": run.ForScan, "merge": run.ForMerge, "copy": run.ForCopy} {
		c := r.NewCursor(purpose, entry.MaxSeq)
		err := c.Seek(key)
		var block run.Block
		if err == nil {
			block, err = c.Next(10)
		}
		if block.Section != nil {
			_, err = block.Section.Entries()
		}
		errs[name] = err
		c.Close()
	}
	return errs
}

func TestABugOnASoundFileIsAnInternalErrorWithItsStack(t *testing.T) {
	for name, bug := range map[string]func(int){"indexPastTheEnd": indexPastTheEnd, "followNil": followNil} {
		r, path := openWithBug(t, vfs.OS{}, bug)
		for way, err := range readInEveryWay(r, []byte("000000")) {
			if errors.Is(err, fault.ErrCorrupt) || !errors.Is(err, fault.ErrInternal) {
				t.Errorf("%s in %s gives %v", name, way, err)
			} else if !strings.Contains(err.Error(), "vest."+name) || !strings.Contains(err.Error(), path) {
				t.Errorf("%s in %s lacks its stack or the file: %v", name, way, err)
			}
		}
	}
}

func overwrite(t *testing.T, path string, offset int64, data []byte) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	testenv.Check(t, err)
	_, err = file.WriteAt(data, offset)
	testenv.Check(t, errors.Join(err, file.Close()))
}

func TestARepeatedBugSeldomRereadsTheFileAndLaterDamageIsStillFound(t *testing.T) {
	const failures = 2000
	disk := new(watchedDisk)
	r, path := openWithBug(t, disk, indexPastTheEnd)
	for range failures {
		if err := get(r, []byte("000001")); !errors.Is(err, fault.ErrInternal) {
			t.Fatal(err)
		}
	}
	info, err := os.Stat(path)
	testenv.Check(t, err)
	if times := disk.readBytes.Load() / info.Size(); times > failures/10 {
		t.Errorf("%d failures read the file %d times", failures, times)
	}
	overwrite(t, path, 0, []byte("damage"))
	for range failures {
		if errors.Is(get(r, []byte("000001")), fault.ErrCorrupt) {
			return
		}
	}
	t.Error("the damage was never found")
}

func TestAFileThatCannotBeExaminedIsNotCalledDamaged(t *testing.T) {
	disk := new(watchedDisk)
	r, _ := openWithBug(t, disk, indexPastTheEnd)
	disk.failure = syscall.EIO
	if err := get(r, []byte("000001")); errors.Is(err, fault.ErrCorrupt) || !errors.Is(err, syscall.EIO) {
		t.Error(err)
	}
}

func skipUnlessMappedFilesCanBeCut(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not let a mapped file be cut")
	}
}

func TestAFaultInTheCallersMemoryIsNotDamage(t *testing.T) {
	skipUnlessMappedFilesCanBeCut(t)
	path := filepath.Join(t.TempDir(), "keys")
	testenv.Check(t, os.WriteFile(path, []byte("000001"), 0o600))
	file, err := vfs.NewPool(vfs.OS{}, 1).Open(path)
	testenv.Check(t, err)
	mapping, err := file.Map()
	testenv.Check(t, err)
	defer func() { testenv.Check(t, errors.Join(mapping.Close(), file.Close())) }()
	r, _ := openWithBug(t, vfs.OS{}, func(int) {})
	hash := entry.Hash(mapping.Bytes())
	testenv.Check(t, os.Truncate(path, 0))
	_, _, err = r.Get(nil, mapping.Bytes(), hash, entry.MaxSeq)
	if errors.Is(err, fault.ErrCorrupt) || !errors.Is(err, fault.ErrInternal) {
		t.Error(err)
	}
}

func TestAnUnreachablePageIsDamageOnlyIfTheFileHasLostIt(t *testing.T) {
	skipUnlessMappedFilesCanBeCut(t)
	disk := new(watchedDisk)
	r, path := openWithBug(t, disk, func(int) {})
	testenv.Check(t, os.Truncate(path, 0))
	if err := get(r, []byte("002000")); !errors.Is(err, fault.ErrCorrupt) || fault.PathOf(err) != path {
		t.Errorf("with the file cut: %v", err)
	}
	disk.failure = syscall.EIO
	if err := get(r, []byte("002000")); errors.Is(err, fault.ErrCorrupt) || !errors.Is(err, syscall.EIO) {
		t.Errorf("with a disk that fails: %v", err)
	}
}

func TestAPageThatChangesAfterItsCheckIsDamage(t *testing.T) {
	keys := keyshape.Sorted(keyshape.Text(1), 300)
	entries := make([]entry.Entry, len(keys))
	for i, key := range keys {
		entries[i] = entry.Entry{Kind: entry.Put, Key: key, Value: fmt.Appendf(nil, "word %d", i%5*1111)}
	}
	path := writeFile(t, runopt.VESTWriter{ValueEncoding: "dictionary"}, entries)
	sound, err := os.ReadFile(path)
	testenv.Check(t, err)
	r, err := openFile(t, path, runopt.VESTReader{Map: true})
	testenv.Check(t, err)
	testenv.Check(t, r.(run.Warmer).Warm())
	// The offsets of the dictionary's words come just before them, and reads trust those.
	overwrite(t, path, int64(bytes.Index(sound, []byte("word 0"))-4), []byte{0xff, 0xff})
	noticed := 0
	for _, key := range keys {
		err := get(r, key)
		if err == nil {
			continue
		}
		noticed++
		if !errors.Is(err, fault.ErrCorrupt) || !strings.Contains(err.Error(), "checksum") {
			t.Fatal(err)
		}
	}
	if noticed == 0 {
		t.Error("no read went out of range")
	}
}

// seedFiles gathers the sound files that the fuzzer starts from.
type seedFiles struct {
	*testing.T
	files [][]byte
}

func (s *seedFiles) Add(args ...any) {
	if args[1] == uint16(0) {
		s.files = append(s.files, args[0].([]byte))
	}
}

func TestSoundFilesPassAnExaminationAndMalformedOnesAreNeverTakenForBugs(t *testing.T) {
	rng, seeds := rand.New(rand.NewPCG(testenv.Seed(t), 0)), &seedFiles{T: t}
	addSeeds(seeds)
	for _, file := range seeds.files {
		path := filepath.Join(t.TempDir(), "sound.vest")
		testenv.Check(t, os.WriteFile(path, file, 0o600))
		r, err := openFile(t, path, runopt.VESTReader{})
		testenv.Check(t, err)
		testenv.Check(t, r.(fault.Suspect).Examine())

		end := file[len(file)-trailerBytes:]
		footerOffset, checkedBytes := int(binary.LittleEndian.Uint64(end)), binary.LittleEndian.Uint64(end[8:])
		for round := range testenv.Scale(20, 150, 15_000) {
			body := bytes.Clone(file[:checkedBytes])
			for range 1 + rng.IntN(3) {
				// The structures of the columns lie at the end of the sections.
				at := footerOffset - 1 - rng.IntN(min(footerOffset, 64<<rng.IntN(8)))
				body[at] = []byte{0, 0xff, byte(rng.IntN(80)), body[at] ^ 1<<rng.IntN(8)}[rng.IntN(4)]
			}
			var sealed bytes.Buffer
			w := pageWriter{out: &sealed}
			w.write(body)
			testenv.Check(t, w.finish(int64(footerOffset)))
			readEverything(t, sealed.Bytes(), round%2 == 0)
		}
	}
}
