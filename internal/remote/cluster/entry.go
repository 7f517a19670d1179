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
	data := binary.AppendUvarint(append(make([]byte, 0, sizeBytes), formatVersion), uint64(max(e.nanos, 0)))
	data = wire.AppendInt(data, len(e.commands))
	for _, command := range e.commands {
		data = wire.AppendBytes(data, command)
	}
	return data
}

func decodeEntry(data []byte) (e entry, _ error) {
	r := wire.NewReader(data)
	if err := checkVersion("the entry", int(r.Byte())); err != nil {
		return e, err
	}
	e.nanos = r.Int64()
	for range r.Count() {
		e.commands = append(e.commands, r.Bytes())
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
	return p.index < other.index || p.index == other.index && p.commands < other.commands
}

func (p position) encode() []byte {
	data := append(make([]byte, 0, 32), formatVersion)
	return binary.AppendUvarint(binary.AppendUvarint(binary.AppendUvarint(data, p.index), p.commands), uint64(p.nanos))
}

func decodePosition(data []byte) (position, error) {
	r := wire.NewReader(data)
	if err := checkVersion("the state", int(r.Byte())); err != nil {
		return position{}, err
	}
	p := position{r.Uint(), r.Uint(), r.Int64()}
	return p, r.Err()
}
