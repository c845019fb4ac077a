package inspect

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/pictures/picture"
)

const drawnColumns = 12

// PlotFit draws a flow's fit in a PNG or SVG file: the table beside the flow in each column, in their correlations,
// and in the pair that fits worst.
func PlotFit(path string, fit *checkpoints.Fit) error {
	format, err := picture.Format(path)
	if err != nil {
		return err
	}
	if fit == nil {
		return fault.Input("--plot draws the report of a fit, and this file holds none: only a flow that train-flow fitted to " +
			"a table has one, from checkpoint version 2 on. Train it again, or draw its samples with sriw sample --plot")
	}
	p := picture.Fit{Title: fmt.Sprintf("The table's %d rows beside %d samples of the flow", fit.Rows, fit.Samples)}
	if len(fit.Columns) > drawnColumns {
		p.Title += fmt.Sprintf(": the %d of %d columns that fit worst", drawnColumns, len(fit.Columns))
	}
	for _, c := range worstFirst(fit.Columns, drawnColumns) {
		if h := histogram(c); h.Table != nil {
			p.Histograms = append(p.Histograms, h)
		}
	}
	if g := fit.Correlations; g != nil {
		p.Matrices = sideBySide(*g, picture.Matrix{Title: "Rank correlations", Format: "%.2f", Full: 1}, 1)
	}
	if s := fit.Shape; s != nil {
		m := picture.Matrix{Title: "The worst pair's shares (%)", YLabel: short(s.Names[0]), XLabel: short(s.Names[1]), Format: "%.1f"}
		m.Full = 100 * slices.Max(append(slices.Concat(slices.Concat(s.Shares.Table, s.Shares.Flow)...), 0.01))
		p.Matrices = append(p.Matrices, sideBySide(s.Shares, m, 100)...)
	}
	data, err := p.Render(format)
	if err != nil {
		return err
	}
	return safefile.WriteBytes(path, data)
}

func histogram(c checkpoints.ColumnFit) picture.Histogram {
	h := picture.Histogram{Title: fmt.Sprintf("%s: %.3f apart%s", short(c.Name), c.Distance, mark(c.Gap)), Poor: c.Poor()}
	if c.Given {
		h.Title, h.Poor = short(c.Name)+": given", false
	}
	if h.Apart = len(c.Bins) == 0; h.Apart {
		for i, s := range c.Shares {
			h.Table, h.Flow = append(h.Table, s.Table), append(h.Flow, s.Flow)
			h.Ticks = append(h.Ticks, plot.Tick{Value: float64(i) + 0.5, Label: text.Short(s.Value, 14)})
		}
		return h
	}
	for _, b := range c.Bins {
		h.Table, h.Flow = append(h.Table, b.Table), append(h.Flow, b.Flow)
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
func sideBySide(g checkpoints.FitGrid, m picture.Matrix, factor float64) []picture.Matrix {
	if len(g.Rows) == 0 || len(g.Columns) == 0 {
		return nil
	}
	for _, name := range g.Rows {
		m.Rows = append(m.Rows, text.Short(name, 20))
	}
	for _, name := range g.Columns {
		m.Columns = append(m.Columns, text.Short(name, 20))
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
