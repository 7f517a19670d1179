package main

import (
	"fmt"
	"math"
	"strings"
)

// markdown writes a table whose first row has the headings, and whose first column is text.
func markdown(rows [][]string) string {
	var text strings.Builder
	for i, row := range rows {
		text.WriteString("| " + strings.Join(row, " | ") + " |\n")
		if i == 0 {
			text.WriteString("| --- |" + strings.Repeat(" ---: |", len(row)-1) + "\n")
		}
	}
	return text.String()
}

// ratios is rows of a description and a ratio, which is rounded against CoLoM.
type ratios [][]string

// addSpeed adds a ratio that is better for CoLoM when it is higher.
func (r *ratios) addSpeed(what string, ratio float64) { r.add(what, math.Floor(100*ratio)/100) }

// addCost adds a ratio that is better for CoLoM when it is lower.
func (r *ratios) addCost(what string, ratio float64) { r.add(what, math.Ceil(100*ratio)/100) }

func (r *ratios) add(what string, ratio float64) {
	*r = append(*r, []string{what, fmt.Sprintf("%.2fx", ratio)})
}

// section sets a heading over a note, the figures and their ratios.
func section(heading, note string, figures [][]string, r ratios) string {
	compared := append([][]string{{"ratio", "measured"}}, r...)
	return "## " + heading + "\n\n" + note + "\n\n" + markdown(figures) + "\n" + markdown(compared)
}
