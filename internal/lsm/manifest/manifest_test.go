package manifest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"testing"

	"github.com/colomdb/colom/internal/base/entry"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/run"
)

func sample(tag layout.Tag) []byte {
	info := run.Info{Bounds: entry.Span{Start: []byte("a"), End: []byte("b")}, Entries: 3, MaxSeq: 9}
	return (&State{
		Tag: tag, UpgradedAt: 4, Epoch: 6, Logs: []uint64{8, 9},
		NextNumber: 10, FirstLog: 8, FlushedSeq: 9, LoggedSeq: 12, Settings: Settings{Goal: 1, Plan: []byte("{}"), LastSpace: 7, Keyspaces: Keyspaces{{2, "users", nil}, {7, "t", []byte{1}}}},
		Files: []File{{Number: 3, SizeBytes: 100, Format: run.VEST, Run: 2, Info: info}, {Number: 5, Tag: tag, Digest: 77, Format: run.SSTable, Level: 3, Run: 1}},
	}).Encode()
}

func resealed(data []byte) []byte {
	body := bytes.Clone(data[:max(len(data)-4, 0)])
	return binary.LittleEndian.AppendUint32(body, wire.Checksum(body))
}

func TestANewerVersionIsRefusedByName(t *testing.T) {
	data := sample(layout.NewTag(0))
	data[len(magic)] = 3
	if _, err := Decode(resealed(data)); !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "format version 3") {
		t.Errorf("got %v", err)
	}
}

// FuzzManifest also tries each input with a valid checksum. What is accepted must
// survive being stored again.
func FuzzManifest(f *testing.F) {
	f.Add(sample(layout.Tag{}))
	f.Add(sample(layout.Tag{Store: 1, Writer: 2}))
	f.Add(new(State).Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, data := range [][]byte{data, resealed(data)} {
			state, err := Decode(data)
			if err != nil {
				continue
			}
			again, err := Decode(state.Encode())
			if err != nil || !bytes.Equal(again.Encode(), state.Encode()) {
				t.Fatalf("%+v came back as %+v, %v", state, again, err)
			}
		}
	})
}
