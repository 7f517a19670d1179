package cluster

import (
	"encoding/binary"
	"fmt"

	"github.com/colomdb/colom/internal/base/wire"
)

// formatVersion starts each entry and each position, and is in each snapshot.
const formatVersion = 1

func checkVersion(what string, version int) error {
	if version != formatVersion {
		return fmt.Errorf("%s has the cluster format version %d, and this program reads version %d", what, version, formatVersion)
	}
	return nil
}

// entry is the data of one entry of the log. One without commands is a barrier.
//
//	version byte | leader's Unix nanoseconds, varint | count, varint | commands, each after its length
type entry struct {
	nanos    int64
	commands [][]byte
}

func (e entry) encode() []byte {
	sizeBytes := 1 + 2*binary.MaxVarintLen64
	for _, command := range e.commands {
		sizeBytes += binary.MaxVarintLen32 + len(command)
	}
	data := make([]byte, 0, sizeBytes)
	data = append(data, formatVersion)
	data = binary.AppendUvarint(data, uint64(max(e.nanos, 0)))
	data = wire.AppendInt(data, len(e.commands))
	for _, command := range e.commands {
		data = wire.AppendBytes(data, command)
	}
	return data
}

func decodeEntry(data []byte) (entry, error) {
	r := wire.NewReader(data)
	version := int(r.Byte())
	if err := checkVersion("the entry", version); err != nil {
		return entry{}, err
	}
	var e entry
	e.nanos = r.Int64()
	count := r.Count()
	for range count {
		command := r.Bytes()
		e.commands = append(e.commands, command)
	}
	return e, r.Err()
}

// position says that the state is the result of all entries before index, and of the
// first commands of that one.
//
//	version byte | index, commands and the log's time, as varints
type position struct {
	index, commands uint64
	nanos           int64
}

func (p position) before(other position) bool {
	if p.index != other.index {
		return p.index < other.index
	}
	return p.commands < other.commands
}

func (p position) encode() []byte {
	data := make([]byte, 0, 1+3*binary.MaxVarintLen64)
	data = append(data, formatVersion)
	data = binary.AppendUvarint(data, p.index)
	data = binary.AppendUvarint(data, p.commands)
	return binary.AppendUvarint(data, uint64(p.nanos))
}

func decodePosition(data []byte) (position, error) {
	r := wire.NewReader(data)
	version := int(r.Byte())
	if err := checkVersion("the state", version); err != nil {
		return position{}, err
	}
	var p position
	p.index = r.Uint()
	p.commands = r.Uint()
	p.nanos = r.Int64()
	return p, r.Err()
}
