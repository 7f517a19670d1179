package charset

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

func decode(data, name string) (string, error) {
	r, err := NewReader(iotest.OneByteReader(strings.NewReader(data)), name)
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(r)
	return string(text), err
}

func TestUnicodeIsRecognisedWithAndWithoutAMark(t *testing.T) {
	text := "name,city,country,population,area\r\n" + strings.Repeat("Zoë,東京 \U0001f469\ufffd\n", 500)
	files := []string{text, "\ufeff" + text}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			data, err := unicode.UTF16(order, mark).NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			files = append(files, data)
		}
	}
	for _, data := range files {
		if got, err := decode(data, ""); got != text || err != nil {
			t.Errorf("%.12q: got %.50q, %v", data, got, err)
		}
	}
}

func TestCodePagesAreReadByName(t *testing.T) {
	for _, c := range []struct{ name, data, want string }{
		{"CP1251", "\xcc\xe8\xf0", "Мир"},
		{"cp932", "\x95\x5c", "表"},
		{"cp949", "\xc7\xd1", "한"},
		{"latin1", "\x80 \xe9", "€ é"},
		{"cp1251", "\xef\xbb\xbfé", "é"},
	} {
		name, err := Lookup(c.name)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := decode(c.data, name); got != c.want || err != nil {
			t.Errorf("%s: got %q, %v", c.name, got, err)
		}
	}
	if _, err := Lookup("ebcdic"); err == nil {
		t.Error("an unknown encoding was found")
	}
}

func TestBytesThatAreNoTextNameTheirLine(t *testing.T) {
	for _, c := range []struct{ name, data, want string }{
		{"", "a\r\nb\rc\n\xcc\xe8\xf0,x", `"Мир" with --encoding windows-1251`},
		{"", "a\r\nb\rc\nd\xc3", "line 4"},
		{"", strings.Repeat("ab\r\n", 5000) + "\xff", "line 5001"},
		{"", "\xef\xbb\xbfa\n\xe9", "byte-order mark"},
		{"", "\xff\xfea\x00\n\x00\x00\xd8b\x00", "line 2"},
		{"", "\xff\xfea\x00b", "is not utf-16le"},
		{"", "\xff\xfe\x00\x00a\x00\x00\x00", "UTF-32"},
		{"shift_jis", "a\n\x95", "line 2"},
		{"", "Zo\xeb\nGröße café", "though other text in the file is"},
		{"", "é" + strings.Repeat("\n", 5000) + "Zo\xeb", "though other text in the file is"},
		{"utf-8", "\xe9", "name the right encoding"},
	} {
		_, err := decode(c.data, c.name)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.20q: got %v, want %q", c.data, err, c.want)
		}
		if errors.As(err, new(*UnknownError)) && c.name != "" {
			t.Errorf("%.20q: the named encoding is open to a guess", c.data)
		}
	}
}

func TestOnlyWesternTextLooksWestern(t *testing.T) {
	for data, want := range map[string]bool{
		"M\xfcller,Gr\xf6\xdfe,5 \x80,\xa33,\xe0 la,it\x92s,20\xb0C,informa\xe7\xe3o,caf\xe9": true,

		"\xcc\xee\xf1\xea\xe2\xe0": false, // Москва
		"\xc4\xe0,x":               false, // Да
		"Wroc\xb3aw":               false, // Wrocław
		"\x83A\x83C":               false, // アイ
		"Zo\xeb,caf\xc3\xa9":       false, // partly UTF-8
		"a\x00\xe9":                false,
	} {
		if got, err := LooksWestern(strings.NewReader(data)); got != want || err != nil {
			t.Errorf("%q: got %v, %v", data, got, err)
		}
	}
}
