package exec

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/colomdb/colom/internal/lsm/colscan"
)

// survey is what a scan would meet.
type survey struct {
	// inRange counts the sections that the key ranges reach, and skipped those of them
	// that statistics rule out.
	inRange, skipped int
	// rows counts the live records in the key ranges that are stored as rows.
	rows int
}

func (r *running) survey(ctx context.Context) (s survey, err error) {
	w := newWorker(r.plan, r.view)
	last := make(map[*colscan.Part]colscan.SectionID) // a section may come in several steps
	for i := 0; i < len(r.plan.spans) && err == nil; i++ {
		err = w.scan(ctx, r.plan.spans[i], func(parts []*colscan.Part) error {
			for _, part := range parts {
				if part.Section == nil {
					s.rows += len(part.Rows)
				} else if last[part] != part.ID {
					last[part], s.inRange, s.skipped = part.ID, s.inRange+1, s.skipped+int(boolWord(w.skips(part)))
				}
			}
			return nil
		})
	}
	return s, err
}

func list(nodes []*node, between string) string {
	var texts []string
	for _, n := range nodes {
		texts = append(texts, n.String())
	}
	return strings.Join(texts, between)
}

// explain gives use a row for each line. It reads the statistics of sections, and none of their values.
func (r *running) explain(ctx context.Context, use func(output) error) error {
	s, err := r.survey(ctx)
	if err != nil {
		return err
	}
	p, total := r.plan, r.view.Sections()
	var lines []string
	add := func(label, text string) {
		if text != "" {
			lines = append(lines, label+": "+text)
		}
	}
	add("table", p.table)
	if len(p.spans) == 1 && len(p.spans[0].Start) == 0 && p.spans[0].End == nil {
		add("key ranges", "all keys")
	} else {
		add("key ranges", strings.TrimSuffix(fmt.Sprint(len(p.spans), " for ", list(p.keyed, " AND ")), " for "))
	}
	add("pushed down to statistics and encoded columns", list(p.pushed, " AND "))
	add("tested on decoded rows", list(p.residual, " AND "))
	add("sections", fmt.Sprintf("%d of %d scanned; %d skipped by key range, %d by statistics", s.inRange-s.skipped, total, total-s.inRange, s.skipped))
	add("records stored as rows", fmt.Sprint(s.rows))
	add("columns decoded", list(columnsOf(slices.Concat(p.residual, p.decoded())), ", "))
	p.explainResult(add)
	add("workers", fmt.Sprint(workersFor(p.pieces(r.view))))
	return use(output{frame: &frame{columns: []vector{{texts: lines}}, rows: len(lines)}})
}

func (p *Plan) explainResult(add func(label, text string)) {
	if g := p.grouping; g != nil {
		var aggregates []*node
		for _, a := range g.aggregates {
			aggregates = append(aggregates, a.column)
		}
		add("grouped by", list(g.keys, ", "))
		add("aggregates", list(aggregates, ", "))
		add("having", list(p.having, " AND "))
	}
	var terms []string
	for _, term := range p.order {
		terms = append(terms, p.outputs[term.output].String()+[...]string{"", " DESC"}[boolWord(term.descending)])
	}
	if add("sorted by", strings.Join(terms, ", ")); len(terms) == 0 && p.grouping == nil {
		add("order", "that of the key, with no sort")
	}
	if p.limit != math.MaxInt64 {
		add("limit", fmt.Sprint(p.limit))
	}
}
