package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/samples"
)

// printer is the sink of standard output.
type printer struct {
	samples.Header
	out    *bufio.Writer
	done   int
	widths []int // of the columns that the terminal shows
	print  func(p *printer, rows [][]float64, logWeights []float64) error
}

func newPrinter(w io.Writer, h samples.Header, print func(*printer, [][]float64, []float64) error) *printer {
	h.Columns = h.Names()
	return &printer{Header: h, out: bufio.NewWriter(w), print: print}
}

func (p *printer) WriteValues(x, logWeights []float64) error {
	for set := range slices.Chunk(x, p.N*p.Dim) {
		n := min(p.N, len(logWeights))
		if err := p.print(p, slices.Collect(slices.Chunk(set, p.Dim)), logWeights[:n]); err != nil {
			return err
		}
		p.done, logWeights = p.done+1, logWeights[n:]
	}
	return p.out.Flush()
}

func (p *printer) Commit() error { return nil }
func (p *printer) Abort()        {}

// cell returns the value of column j as the terminal shows it: a number to five digits or so, but with all of its whole part.
// A blank is a dot, which keeps the columns apart.
func (p *printer) cell(j int, v float64) string {
	if p.Kinds == nil {
		return fmt.Sprintf("%#.5g", v)
	}
	const short = 8
	exact, size := p.Kinds[j].Format(v), math.Abs(v)
	switch {
	case exact == "":
		return "·"
	case p.Kinds[j].Levels != nil:
		return text.Printable(exact)
	case len(exact) <= short || v == math.Trunc(v) && size < 1e15:
		return exact
	case size >= 1000 && size < 1e15:
		return strconv.FormatFloat(v, 'f', 2, 64)
	}
	return fmt.Sprintf("%#.5g", v)
}

// measure sets the width of each column that is shown, from its name, its levels and the first set.
func (p *printer) measure(rows [][]float64) {
	const shown = 8
	for j, name := range p.Columns[:min(p.Dim, shown)] {
		words := []string{name}
		if p.Kinds != nil {
			words = append(words, p.Kinds[j].Levels...)
			for _, x := range rows {
				words = append(words, p.cell(j, x[j]))
			}
		}
		width := 11
		for _, word := range words {
			width = max(width, utf8.RuneCountInString(word)+1)
		}
		p.widths = append(p.widths, width)
	}
}

// printText prints a set as a table. A weight is the sample's share of its set.
func printText(p *printer, rows [][]float64, logWeights []float64) error {
	line := func(set, sample any, cell func(j int) string, weight, logWeight string) {
		fmt.Fprintf(p.out, "%3v %6v", set, sample)
		for j, width := range p.widths {
			fmt.Fprintf(p.out, " %*s", width, cell(j))
		}
		if p.Dim > len(p.widths) {
			fmt.Fprint(p.out, " …")
		}
		if p.Weighted {
			fmt.Fprintf(p.out, " %7s %11s", weight, logWeight)
		}
		fmt.Fprintln(p.out)
	}
	if p.done == 0 {
		p.measure(rows)
		line("set", "sample", func(j int) string { return text.Printable(p.Columns[j]) }, "weight", "log_weight")
	}
	if !p.Weighted {
		logWeights = make([]float64, p.N)
	}
	total := floats.LogSumExp(logWeights)
	for i, x := range rows {
		line(p.FirstSet+p.done, i, func(j int) string { return p.cell(j, x[j]) },
			fmt.Sprintf("%.4f", math.Exp(logWeights[i]-total)), fmt.Sprintf("%.4f", logWeights[i]))
	}
	return nil
}

// written returns rows as JSON is to hold them: a level as its text, a missing number as null, and a number in the precision of a file.
func (p *printer) written(rows [][]float64) [][]any {
	all := make([][]any, len(rows))
	for i, row := range rows {
		all[i] = make([]any, len(row))
		for j, v := range row {
			switch {
			case p.Kinds == nil:
				all[i][j] = float32(v)
			case math.IsNaN(v):
			case p.Kinds[j].Levels == nil:
				all[i][j] = v
			default:
				all[i][j] = p.Kinds[j].Format(v)
			}
		}
	}
	return all
}

// printJSON prints a set as its part of {"run", "columns", "sets": [{"set", "samples", "log_weights"}]}.
func printJSON(p *printer, rows [][]float64, logWeights []float64) error {
	before, after := ",\n", ""
	if p.done == 0 {
		columns, _ := json.Marshal(p.Columns)
		before = fmt.Sprintf("{\"run\":%s,\"columns\":%s,\"sets\":[\n", p.Meta, columns)
	}
	if p.done == p.Sets-1 {
		after = "\n]}\n"
	}
	line, err := json.Marshal(struct {
		Set        int       `json:"set"`
		Samples    [][]any   `json:"samples"`
		LogWeights []float64 `json:"log_weights,omitempty"`
	}{p.FirstSet + p.done, p.written(rows), logWeights})
	fmt.Fprintf(p.out, "%s%s%s", before, line, after)
	return err
}
