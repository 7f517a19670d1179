package importer

import (
	"bytes"
	"context"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/colomdb/colom/internal/tool/importer/charset"
)

// Format is a kind of file.
type Format uint8

// The formats. The zero Format is told from the content and the file's name.
const (
	CSV  Format = iota + 1 // with any delimiter
	TSV                    // CSV whose delimiter is a tab
	JSON                   // JSON Lines, or an array of objects
	Parquet
)

var extensions = map[string]Format{
	".csv": CSV, ".tsv": TSV, ".tab": TSV, ".json": JSON, ".jsonl": JSON, ".ndjson": JSON, ".parquet": Parquet,
}

var jsonStart = regexp.MustCompile(`^(\s|//.*)*(\{\s*["}]|\[\s*(\{\s*["}]|\]\s*$))`)

// isParquet tells the mark from a column called PAR1 by the Thrift header after it.
func isParquet(head []byte) bool { return bytes.HasPrefix(head, []byte("PAR1\x15")) }

// format trusts the content first, since files are often misnamed.
func (in *Input) format(ctx context.Context) (Format, error) {
	head, err := in.head(ctx)
	if err != nil || isParquet(head) {
		return Parquet, err
	}
	// Whatever is wrong with the encoding is reported when the file is read.
	if text, err := charset.NewReader(bytes.NewReader(head), ""); err == nil {
		if start, _ := io.ReadAll(text); jsonStart.Match(start) {
			return JSON, nil
		}
	}
	if format, ok := extensions[filepath.Ext(strings.TrimSuffix(strings.ToLower(in.name), ".gz"))]; ok {
		return format, nil
	}
	return CSV, nil
}
