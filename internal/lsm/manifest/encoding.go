package manifest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/colomdb/colom/internal/base/fault"
	"github.com/colomdb/colom/internal/base/wire"
	"github.com/colomdb/colom/internal/lsm/layout"
	"github.com/colomdb/colom/internal/run"
)

const (
	magic = "CoLoMMAN"
	// maxNumber bounds file and sequence numbers, far beyond any store's life.
	maxNumber = 1<<56 - 1
)

func (s *State) numbers() []*uint64 {
	return []*uint64{&s.NextNumber, &s.FirstLog, &s.FlushedSeq, &s.LoggedSeq}
}

// Encode returns the stored form of s, in its version.
func (s *State) Encode() []byte {
	version := s.Version()
	data := binary.LittleEndian.AppendUint32([]byte(magic), uint32(version))
	if version > 1 {
		data = s.appendIdentity(data)
	}
	for _, n := range s.numbers() {
		data = binary.AppendUvarint(data, *n)
	}
	data = wire.AppendBytes(append(data, s.Goal), s.Plan)
	data = s.Keyspaces.append(binary.AppendUvarint(data, uint64(s.LastSpace)))
	data = wire.AppendInt(data, len(s.Files))
	for i := range s.Files {
		data = s.Files[i].append(data, version)
	}
	return binary.LittleEndian.AppendUint32(data, wire.Checksum(data))
}

// appendIdentity appends what format 2 has before the fields of format 1.
func (s *State) appendIdentity(data []byte) []byte {
	data = binary.LittleEndian.AppendUint64(data, s.Tag.Store)
	data = binary.LittleEndian.AppendUint64(data, s.Tag.Writer)
	data = wire.AppendBytes(data, nil) // the name of a log of edits: there is none
	data = binary.AppendUvarint(data, s.UpgradedAt)
	data = binary.AppendUvarint(data, s.Epoch)
	data = wire.AppendInt(data, len(s.Logs))
	for _, number := range s.Logs {
		data = binary.AppendUvarint(data, number)
	}
	return data
}

func (f *File) append(data []byte, version int) []byte {
	if version > 1 {
		data = binary.LittleEndian.AppendUint64(data, f.Tag.Writer)
		data = binary.LittleEndian.AppendUint64(data, f.Digest)
	}
	data = binary.AppendUvarint(data, f.Number)
	data = binary.AppendUvarint(data, uint64(f.SizeBytes))
	data = append(data, byte(f.Format), byte(f.Level))
	data = binary.AppendUvarint(data, f.Run)
	data = binary.AppendUvarint(data, f.Stamp)
	return f.Info.Append(data)
}

// Decode parses what Encode returned. The result shares no memory with data.
func Decode(data []byte) (State, error) {
	body := len(data) - 4
	if body < len(magic)+4 || string(data[:len(magic)]) != magic {
		return State{}, errors.New("it is not a CoLoM manifest")
	}
	if wire.Checksum(data[:body]) != binary.LittleEndian.Uint32(data[body:]) {
		return State{}, errors.New("it fails its checksum")
	}
	version := binary.LittleEndian.Uint32(data[len(magic):])
	if version < 1 || version > Version {
		return State{}, fault.Unknown("store format version", uint64(version))
	}
	var s State
	r := wire.NewReader(data[len(magic)+4 : body])
	if version > 1 {
		s.readIdentity(r)
	}
	for _, n := range s.numbers() {
		*n = r.UintUpTo(maxNumber)
	}
	s.Goal, s.Plan = r.Byte(), bytes.Clone(r.Bytes())
	s.LastSpace = r.Space()
	s.Keyspaces = readKeyspaces(r, s.LastSpace)
	s.readFiles(r)
	if len(r.Rest()) > 0 {
		r.Fail(errors.New("it has bytes after its last field"))
	}
	return s, r.Err()
}

func (s *State) readIdentity(r *wire.Reader) {
	s.Tag = layout.Tag{Store: r.Word(), Writer: r.Word()}
	if s.Tag.Store == 0 || s.Tag.Writer == 0 {
		r.Fail(errors.New("it has no identity"))
	}
	if edits := r.Bytes(); len(edits) > 0 {
		r.Fail(fmt.Errorf("%w: it names the log of edits %.80q, which this release of CoLoM cannot read; use a newer one", errors.ErrUnsupported, edits))
	}
	s.UpgradedAt, s.Epoch = r.UintUpTo(maxNumber), r.UintUpTo(maxNumber)
	for n := r.Count(); n > 0 && r.Err() == nil; n-- {
		s.Logs = append(s.Logs, r.UintUpTo(maxNumber))
	}
}

func (s *State) readFiles(r *wire.Reader) {
	seen := make(map[uint64]bool)
	for n := r.Count(); n > 0 && r.Err() == nil; n-- {
		f := s.readFile(r)
		if f.Format < run.VEST || f.Format > run.CompactVEST {
			r.Fail(fault.Unknown("run format", uint64(f.Format)))
		}
		if seen[f.Number] || max(f.Number, f.Run) >= s.NextNumber || f.Info.MaxSeq > s.FlushedSeq {
			r.Fail(errors.New("it lists a file twice, or one that is ahead of its counters"))
		}
		if !s.Keyspaces.Has(f.Info.Space) {
			r.Fail(errors.New("it lists a file of a keyspace that it does not list"))
		}
		s.Files, seen[f.Number] = append(s.Files, f), true
	}
}

func (s *State) readFile(r *wire.Reader) (f File) {
	if s.Version() > 1 {
		f.Tag.Writer, f.Digest = r.Word(), r.Word()
	}
	if f.Tag.Writer != 0 {
		f.Tag.Store = s.Tag.Store
	}
	f.Number, f.SizeBytes = r.Uint(), r.Int64()
	f.Format, f.Level = run.Format(r.Byte()), r.Int(MaxLevels-1)
	f.Run, f.Stamp, f.Info = r.Uint(), r.Uint(), run.ReadInfo(r)
	return f
}
