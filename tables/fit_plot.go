package tables

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
	"github.com/sriw-flow/sriw/tables/report"
)

const drawnColumns = 12

// PlotFit draws a flow's fit in a PNG or SVG file: the table beside the flow in each column, in their correlations,
// and in the pair that fits worst.
func PlotFit(path string, fit *report.Fit) error {
	format, err := picture.Format(path)
	if err != nil {
		return err
	}
	if fit == nil {
		return fault.Input("--plot draws the report of a fit, and this file holds none: only a flow that train-flow fitted to " +
			"a table has one, from checkpoint version 2 on. Train it again, or draw its samples with sriw sample --plot")
	}
	label := func(name string, most int) string { return text.Short(picture.Legible(format, name), most) }
	p := picture.Fit{Title: fmt.Sprintf("The table's %d rows beside %d samples of the flow", fit.Rows, fit.Samples)}
	if len(fit.Columns) > drawnColumns {
		p.Title += fmt.Sprintf(": the %d of %d columns that fit worst", drawnColumns, len(fit.Columns))
	}
	for _, c := range worstFirst(fit.Columns, drawnColumns) {
		if h := histogram(c, label); h.Table != nil {
			p.Histograms = append(p.Histograms, h)
		}
	}
	if g := fit.Correlations; g != nil {
		p.Matrices = sideBySide(*g, picture.Matrix{Title: "Rank correlations", Format: "%.2f", Full: 1}, 1, label)
	}
	if s := fit.Shape; s != nil {
		m := picture.Matrix{Title: "The worst pair's shares (%)", Format: "%.1f"}
		m.YLabel, m.XLabel = label(s.Names[0], 40), label(s.Names[1], 40)
		m.Full = 100 * slices.Max(append(slices.Concat(slices.Concat(s.Shares.Table, s.Shares.Flow)...), 0.01))
		p.Matrices = append(p.Matrices, sideBySide(s.Shares, m, 100, label)...)
	}
	data, err := p.Render(format)
	if err != nil {
		return err
	}
	return safefile.WriteBytes(path, data)
}

// labeller makes a name fit to draw, in at most so many characters.
type labeller func(name string, most int) string

func histogram(c report.ColumnFit, label labeller) picture.Histogram {
	name := label(c.Name, 22)
	h := picture.Histogram{Title: fmt.Sprintf("%s: %.3f apart%s", name, c.Distance, mark(c.Gap)), Poor: c.Poor()}
	if c.Given {
		h.Title, h.Poor = name+": given", false
	}
	if h.Apart = len(c.Bins) == 0; h.Apart {
		for i, s := range c.Shares {
			h.Table, h.Flow = append(h.Table, s.Table), append(h.Flow, s.Flow)
			h.Ticks = append(h.Ticks, plot.Tick{Value: float64(i) + 0.5, Label: label(s.Value, 14)})
		}
		return h
	}
	for _, b := range c.Bins {
		h.Table, h.Flow = append(h.Table, b.Table), append(h.Flow, b.Flow)
	}
	if first, last := c.Bins[0], c.Bins[len(c.Bins)-1]; last.To-last.From > 2*(first.To-first.From) {
		h.Title += ", log scale"
	}
	for _, i := range slices.Compact([]int{0, len(c.Bins) / 2, len(c.Bins)}) {
		b := c.Bins[min(i, len(c.Bins)-1)]
		edge, step := b.From, b.To-b.From
		if i == len(c.Bins) {
			edge = b.To
		}
		if edge == math.Round(edge) {
			step = max(step, 10)
		}
		h.Ticks = append(h.Ticks, plot.Tick{Value: float64(i), Label: text.Beside(edge, 10*step)})
	}
	return h
}

// sideBySide returns the table's matrix and the flow's, both like m, with their values multiplied by a factor.
func sideBySide(g report.FitGrid, m picture.Matrix, factor float64, label labeller) []picture.Matrix {
	if len(g.Rows) == 0 || len(g.Columns) == 0 {
		return nil
	}
	for _, name := range g.Rows {
		m.Rows = append(m.Rows, label(name, 20))
	}
	for _, name := range g.Columns {
		m.Columns = append(m.Columns, label(name, 20))
	}
	of := func(where string, values [][]float64) picture.Matrix {
		side := m
		side.Title += where
		for _, row := range values {
			scaled := make([]float64, len(row))
			for j, x := range row {
				scaled[j] = factor * x
			}
			side.Values = append(side.Values, scaled)
		}
		return side
	}
	return []picture.Matrix{of(" in the table", g.Table), of(" in the flow", g.Flow)}
}
