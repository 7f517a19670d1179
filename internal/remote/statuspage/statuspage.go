// Package statuspage draws a store as one HTML page, which has no script and needs
// no other resource.
//
// A page shows no key and no value. Names are quoted as for a terminal and then
// escaped by html/template, and stand only in text. The size of a page is bounded,
// whatever that of the store.
package statuspage

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"html/template"
	"io"
	"path/filepath"
	"sync"
	"time"

	"github.com/colomdb/colom/db"
	"github.com/colomdb/colom/internal/base/display"
	"github.com/colomdb/colom/internal/tool/inspect"
)

// ContentSecurityPolicy allows the page its inline styles, and nothing else.
const ContentSecurityPolicy = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"

// liveBudgetBytes is the size of the files whose columns one call of Write measures anew.
const liveBudgetBytes = 512 << 20

// Options is what a page says besides what the store knows.
type Options struct {
	Title string
	// Facts is names and values for the header.
	Facts [][2]string
	// Hide names a keyspace to leave out, unless it is empty. Its writes still count
	// in the memtable and its flushes, which all keyspaces share.
	Hide string
}

// Write writes the page of an open store, which may be in use. It holds no writer
// up, and has let go of the store before it writes to w. If the page cannot be made,
// it writes nothing. A file whose columns cannot be read is reported on the page.
func Write(w io.Writer, store *db.DB, opts Options) error {
	p, err := describe(store, opts, liveBudgetBytes)
	if err != nil {
		return err
	}
	return p.write(w)
}

// WriteDir writes the page of the store in dir, which it opens read-only. It measures
// every file of the keyspaces whose columns it shows, and fails if one is damaged.
func WriteDir(w io.Writer, dir string) error {
	store, err := db.Open(dir, &db.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	p, err := describe(store, Options{Title: baseName(dir)}, inspect.Unlimited)
	if err = errors.Join(err, store.Close()); err != nil {
		return err
	} else if p.damage != nil {
		return p.damage
	}
	return p.write(w)
}

// WriteFile writes a page with the columns of one run file.
func WriteFile(w io.Writer, path string) error {
	file, err := inspect.File(path)
	if err != nil {
		return err
	}
	p := newPage(Options{Title: baseName(path)})
	p.Figures = sizeFigures(file.SizeBytes, file.RawBytes, file.Entries)
	p.Columns = []keyspaceColumns{{Formats: []formatColumns{columnsOf(file)}}}
	return p.write(w)
}

// baseName leaves out where a store lies, since a page may be passed on.
func baseName(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return filepath.Base(path)
}

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
)

// pageTemplate is parsed on first use, or every command would start later for it.
var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"policy": func() string { return ContentSecurityPolicy },
		"style":  func() template.CSS { return template.CSS(pageCSS) },
		"size":   display.Size,
		"count":  display.Count,
	}).Parse(pageHTML))
})

// page is all that the template shows. It refers to nothing in the store.
type page struct {
	Title    string
	Facts    [][2]string
	Time     time.Time
	Failures []string
	Figures  []figure
	Columns  []keyspaceColumns
	// MoreColumns says whose columns are left out.
	MoreColumns string
	// Store is nil on the page of a file.
	Store *storeParts

	// damage is the first error in measuring columns.
	damage error
}

type storeParts struct {
	Tree      drawing
	Keyspaces keyspaceList
	Plan      planPart
	Work      workList
}

// figure is a headline number.
type figure struct{ Name, Value, Detail string }

func newPage(opts Options) *page {
	return &page{Title: display.Quote(cmp.Or(opts.Title, "CoLoM")), Facts: opts.Facts, Time: time.Now().UTC()}
}

func (p *page) write(w io.Writer) error {
	var out bytes.Buffer
	if err := pageTemplate().Execute(&out, p); err != nil {
		return err
	}
	_, err := out.WriteTo(w)
	return err
}
