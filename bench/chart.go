package main

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"

	"github.com/colomdb/colom/bench/internal/store"
	"github.com/colomdb/colom/internal/base/display"
)

// The chart's measures, in pixels.
const (
	chartWidth  = 960
	chartTop    = 104
	panelsLeft  = 270
	panelWidth  = 340
	labelRoom   = 96
	barPitch    = 14
	groupGap    = 10
	winColour   = "#1f6fc5"
	lossColour  = "#d9480f"
	faintColour = "#57606a"
)

// plot draws bars from 1x on a logarithmic scale, so that a loss is as long as
// a win of the same factor.
type plot struct {
	strings.Builder
	// The scale runs between these powers of two.
	low, high float64
}

func (p *plot) x(panel int, ratio float64) float64 {
	return float64(panelsLeft+panel*panelWidth) + (math.Log2(ratio)-p.low)/(p.high-p.low)*(panelWidth-labelRoom)
}

func (p *plot) text(x float64, y int, attributes, text string) {
	fmt.Fprintf(&p.Builder, "<text x=\"%.1f\" y=\"%d\" %s>%s</text>\n", x, y, attributes, html.EscapeString(text))
}

// chart returns an SVG picture of CoLoM's speed against Pebble and the best
// peer. It has a background of its own, so it reads the same on a dark page.
func chart(results []kvResult) string {
	rivals, p := []rival{peer(store.Pebble), bestPeer}, &plot{low: -1, high: 1}
	shown := slices.DeleteFunc(slices.Clone(phases), func(ph phase) bool { return !p.fit(results, ph, rivals) })
	groupHeight := len(results)*barPitch + groupGap
	bottom := chartTop + len(shown)*groupHeight
	fmt.Fprintf(&p.Builder, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" `+
		`font-family="Helvetica, Arial, sans-serif" font-size="11" fill="#1f2328">`+"\n", chartWidth, bottom+28)
	p.WriteString("<title>CoLoM's speed as a multiple of its peers'</title>\n")
	p.WriteString(`<rect width="100%" height="100%" rx="8" fill="#fff" stroke="#d0d7de"/>` + "\n")
	p.text(16, 28, `font-size="17" font-weight="bold"`, "CoLoM's speed as a multiple of its peers'")
	subtitle := "Not measured."
	if len(shown) > 0 {
		subtitle = fmt.Sprintf("%s keys, %d-byte values. Right of 1x (blue) CoLoM is faster; left of it (orange) it is slower. The scale is logarithmic.",
			display.Count(int64(results[0].Keys)), results[0].ValueBytes)
	}
	p.text(16, 48, `font-size="12" fill="`+faintColour+`"`, subtitle)
	for panel, against := range rivals {
		p.axis(panel, against.name, bottom)
	}
	for i, ph := range shown {
		p.group(chartTop+i*groupHeight, ph, results, rivals)
	}
	return p.String() + "</svg>\n"
}

// fit widens the scale for a phase's bars, and reports whether it has any.
func (p *plot) fit(results []kvResult, ph phase, rivals []rival) (hasBars bool) {
	for _, r := range results {
		for _, against := range rivals {
			if ratio, _ := r.speedup(ph.name, against); ratio > 0 {
				p.low, p.high, hasBars = min(p.low, math.Floor(math.Log2(ratio))), max(p.high, math.Ceil(math.Log2(ratio))), true
			}
		}
	}
	return hasBars
}

func (p *plot) axis(panel int, rivalName string, bottom int) {
	p.text(p.x(panel, math.Exp2(p.low)), chartTop-28, `font-size="13" font-weight="bold"`, "against "+rivalName)
	for power := p.low; power <= p.high; power++ {
		x, colour, label := p.x(panel, math.Exp2(power)), "#e1e4e8", fmt.Sprintf("%gx", math.Exp2(power))
		if power == 0 {
			colour = "#1f2328"
		} else if power < 0 {
			label = fmt.Sprintf("1/%g", math.Exp2(-power))
		}
		fmt.Fprintf(&p.Builder, "<path d=\"M%.1f %dV%d\" stroke=\"%s\"/>\n", x, chartTop-4, bottom, colour)
		if p.high-p.low > 8 && int(power)%2 != 0 { // the labels would run into each other
			continue
		}
		for _, y := range []int{chartTop - 9, bottom + 14} {
			p.text(x, y, `font-size="10" text-anchor="middle" fill="`+faintColour+`"`, label)
		}
	}
}

// group draws one phase, with a row for each shape.
func (p *plot) group(top int, ph phase, results []kvResult, rivals []rival) {
	fmt.Fprintf(&p.Builder, "<path d=\"M16 %dH%d\" stroke=\"#d0d7de\"/>\n", top-groupGap/2, chartWidth-16)
	p.text(16, top+len(results)*barPitch/2+4, `font-size="13"`, ph.title)
	for i, r := range results {
		y := top + i*barPitch
		p.text(panelsLeft-12, y+10, `text-anchor="end" fill="`+faintColour+`"`, r.Shape)
		for panel, against := range rivals {
			ratio, remark := r.speedup(ph.name, against)
			if ratio <= 0 {
				continue
			}
			left, right, colour := p.x(panel, min(ratio, 1)), p.x(panel, max(ratio, 1)), winColour
			if ratio < 1 {
				colour = lossColour
			}
			name, _, _ := strings.Cut(remark, ";")
			fmt.Fprintf(&p.Builder, "<rect x=\"%.1f\" y=\"%d\" width=\"%.1f\" height=\"%d\" fill=\"%s\"/>\n", left, y+1, right-left, barPitch-3, colour)
			p.text(right+4, y+10, `fill="`+colour+`"`, strings.TrimSpace(formatRatio(ratio)+" "+name))
		}
	}
}
