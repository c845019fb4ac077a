package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/samples"
)

// printer is the sink of standard output.
type printer struct {
	samples.Header
	out   *bufio.Writer
	done  int
	print func(p *printer, samples [][]float32, logWeights []float64) error
}

func newPrinter(w io.Writer, h samples.Header, print func(*printer, [][]float32, []float64) error) *printer {
	if h.Columns == nil {
		h.Columns = table.DefaultNames(h.Dim)
	}
	return &printer{Header: h, out: bufio.NewWriter(w), print: print}
}

func (p *printer) Write(x []float32, logWeights []float64) error {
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

// printText prints a set as a table. A weight is the sample's share of its set.
func printText(p *printer, samples [][]float32, logWeights []float64) error {
	const shown = 8
	columns := p.Columns[:min(p.Dim, shown)]
	line := func(set, sample any, cell func(j int) string, weight, logWeight string) {
		fmt.Fprintf(p.out, "%3v %6v", set, sample)
		for j, name := range columns {
			fmt.Fprintf(p.out, " %*s", max(11, utf8.RuneCountInString(name)+1), cell(j))
		}
		if p.Dim > shown {
			fmt.Fprint(p.out, " …")
		}
		if p.Weighted {
			fmt.Fprintf(p.out, " %7s %11s", weight, logWeight)
		}
		fmt.Fprintln(p.out)
	}
	if p.done == 0 {
		line("set", "sample", func(j int) string { return text.Printable(columns[j]) }, "weight", "log_weight")
	}
	if !p.Weighted {
		logWeights = make([]float64, p.N)
	}
	total := floats.LogSumExp(logWeights)
	for i, x := range samples {
		line(p.FirstSet+p.done, i, func(j int) string { return fmt.Sprintf("%#.5g", x[j]) },
			fmt.Sprintf("%.4f", math.Exp(logWeights[i]-total)), fmt.Sprintf("%.4f", logWeights[i]))
	}
	return nil
}

// printJSON prints a set as its part of {"run", "columns", "sets": [{"set", "samples", "log_weights"}]}.
func printJSON(p *printer, samples [][]float32, logWeights []float64) error {
	before, after := ",\n", ""
	if p.done == 0 {
		columns, _ := json.Marshal(p.Columns)
		before = fmt.Sprintf("{\"run\":%s,\"columns\":%s,\"sets\":[\n", p.Meta, columns)
	}
	if p.done == p.Sets-1 {
		after = "\n]}\n"
	}
	line, err := json.Marshal(struct {
		Set        int         `json:"set"`
		Samples    [][]float32 `json:"samples"`
		LogWeights []float64   `json:"log_weights,omitempty"`
	}{p.FirstSet + p.done, samples, logWeights})
	fmt.Fprintf(p.out, "%s%s%s", before, line, after)
	return err
}
