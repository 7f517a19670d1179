package main

import (
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/colomdb/colom/internal/tool/importer"
	"github.com/colomdb/colom/internal/tool/importer/charset"
	values "github.com/colomdb/colom/internal/tool/importer/spelling"
)

// importFlags holds the flags that are options as they are, and the text of the rest.
type importFlags struct {
	opts                                        importer.Options
	types                                       []string
	format, encoding, delimiter, decimal, dates string
}

var (
	importFormats = map[string]importer.Format{
		"csv": importer.CSV, "tsv": importer.TSV, "json": importer.JSON, "jsonl": importer.JSON, "parquet": importer.Parquet,
	}
	decimalMarks   = map[string]byte{"point": '.', "comma": ',', ".": '.', ",": ','}
	dateOrders     = map[string]values.Order{"dmy": values.DayFirst, "mdy": values.MonthFirst}
	delimiterNames = map[string]string{"tab": "\t", `\t`: "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
)

func addImportFlags(cmd *cobra.Command) *importFlags {
	f, flags := new(importFlags), cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&f.opts.Key, "key", nil, "the key of a new table: `COL[,COL]` (default: the row number)")
	flags.BoolVar(&f.opts.KeepLast, "keep-last", false, "of rows with the same key, keep the last")
	flags.StringArrayVar(&f.types, "type", nil, "set a type, as `COL=TYPE`: bool, int64, decimal, decimal(SCALE), float64,\ndate, timestamp, string or bytes (repeatable)")
	flags.BoolVar(&f.opts.AllText, "all-text", false, "make a string of every column that has no --type")
	flags.StringSliceVar(&f.opts.Omit, "omit", nil, "leave out `COL[,COL]`")
	flags.StringArrayVar(&f.opts.Values.Nulls, "null", nil, "read `TEXT` as null, in text columns too (repeatable)")
	flags.StringVar(&f.dates, "dates", "", "read 01/02/2024 with the day or the month first: `dmy|mdy`")
	flags.StringVar(&f.decimal, "decimal", "", "the decimal mark: `point|comma`")
	flags.StringVar(&f.format, "format", "", "the file is `csv|tsv|jsonl|json|parquet`")
	flags.StringVar(&f.encoding, "encoding", "", "the `NAME` of the file's encoding, such as windows-1251 or shift_jis")
	flags.StringVar(&f.delimiter, "delimiter", "", "the `CHARACTER` between fields, or tab")
	flags.Int64Var(&f.opts.Layout.HeaderLine, "header", 0, "the column names are on this `LINE`; what is above is left out")
	flags.BoolVar(&f.opts.Layout.NoHeader, "no-header", false, "the first row is data")
	flags.Int64SliceVar(&f.opts.Layout.SkipLines, "skip", nil, "leave out `LINE[,LINE]` of a CSV file")
	flags.BoolVar(&f.opts.Layout.Pad, "pad", false, "fill short rows with nulls")
	flags.BoolVar(&f.opts.Layout.NoQuotes, "no-quotes", false, "read quotes as ordinary characters")
	flags.BoolVar(&f.opts.Values.KeepSpaces, "keep-spaces", false, "keep the spaces around text that has no quotes")
	return f
}

// choose looks up the text of a flag, in any letter case. A flag that was not given is zero.
func choose[T any](cmd *cobra.Command, flag, text string, choices map[string]T) (T, error) {
	choice, known := choices[strings.ToLower(text)]
	if known || !cmd.Flags().Changed(flag) {
		return choice, nil
	}
	words := slices.DeleteFunc(slices.Sorted(maps.Keys(choices)), func(word string) bool { return len(word) == 1 })
	return choice, usagef("--%s must be %s or %s, not %q", flag, strings.Join(words[:len(words)-1], ", "), words[len(words)-1], text)
}

func (f *importFlags) options(cmd *cobra.Command) (opts importer.Options, err error) {
	opts = f.opts
	if opts.Format, err = choose(cmd, "format", f.format, importFormats); err != nil {
		return opts, err
	}
	if opts.Values.Mark, err = choose(cmd, "decimal", f.decimal, decimalMarks); err != nil {
		return opts, err
	}
	if opts.Values.Order, err = choose(cmd, "dates", f.dates, dateOrders); err != nil {
		return opts, err
	}
	for _, text := range f.types {
		column, err := importer.ParseType(text)
		if err != nil {
			return opts, usagef("--type %w", err)
		}
		opts.Types = append(opts.Types, column)
	}
	if cmd.Flags().Changed("encoding") {
		if opts.Encoding, err = charset.Lookup(f.encoding); err != nil {
			return opts, usagef("--encoding %w", err)
		}
	}
	if cmd.Flags().Changed("delimiter") {
		if opts.Layout.Delimiter, err = parseDelimiter(f.delimiter); err != nil {
			return opts, err
		}
	}
	switch layout := opts.Layout; {
	case cmd.Flags().Changed("key") && len(opts.Key) == 0:
		return opts, usagef("--key is empty; without it, the row number is the key")
	case cmd.Flags().Changed("header") && layout.NoHeader:
		return opts, usagef("--header and --no-header contradict each other")
	case cmd.Flags().Changed("header") && layout.HeaderLine < 1, len(layout.SkipLines) > 0 && slices.Min(layout.SkipLines) < 1:
		return opts, usagef("--header and --skip count lines from 1")
	}
	return opts, nil
}

func parseDelimiter(text string) (byte, error) {
	if named, ok := delimiterNames[strings.ToLower(text)]; ok {
		text = named
	}
	if len(text) != 1 || text[0] >= utf8.RuneSelf || strings.ContainsAny(text, "\x00\"\r\n") {
		return 0, usagef("--delimiter must be tab or one ASCII character other than a quote or a line end, not %q", text)
	}
	return text[0], nil
}
