// Package report holds the result of an experiment or a comparison, and writes it as text, JSON and HTML.
package report

import (
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/sriw-flow/sriw/eval/metrics"
	"github.com/sriw-flow/sriw/joint"
)

// Report is the result of an experiment.
type Report struct {
	Experiment string `json:"experiment"`
	Title      string `json:"title"`
	// Notes say how it was measured, and where it departs from the paper.
	Notes []string `json:"notes"`
	// Metrics names the rows' metrics, in the order of the table's columns.
	Metrics []string `json:"metrics"`
	Rows    []Row    `json:"rows"`
	Figures []Figure `json:"-"`
}

// Row is one sampler's results.
type Row struct {
	Objective string `json:"objective"`
	SR        string `json:"sr"`
	Weights   string `json:"weights"`
	// Variant holds what else sets the row apart, such as a schedule.
	Variant string                    `json:"variant,omitempty"`
	Metrics map[string]metrics.Metric `json:"metrics"`
}

// Figure is a picture in the format "svg" or "png".
type Figure struct {
	Name, Caption, Format string
	Data                  []byte
	render                func(format string) ([]byte, error)
}

// Chart returns a figure as "svg", which render can draw again in another format.
func Chart(name, caption string, render func(format string) ([]byte, error)) (Figure, error) {
	data, err := render("svg")
	return Figure{Name: name, Caption: caption, Format: "svg", Data: data, render: render}, err
}

// Render draws a chart again as "png" or "svg".
func (f Figure) Render(format string) ([]byte, error) {
	if format == f.Format {
		return f.Data, nil
	}
	if f.render == nil {
		return nil, fmt.Errorf("the figure %s exists only as %s", f.Name, f.Format)
	}
	return f.render(format)
}

// text shows the mean to the precision of its interval.
func text(m metrics.Metric) string {
	half := (m.CI95[1] - m.CI95[0]) / 2
	if !(half > 0) {
		return fmt.Sprintf("%.4g", m.Mean)
	}
	digits := min(6, max(0, -int(math.Floor(math.Log10(half/1.5)))))
	return fmt.Sprintf("%.*f ±%.*f", digits, m.Mean, digits, half)
}

// cell is a table's entry, and the paper's figure for it.
type cell struct{ Text, Paper string }

// table returns the header and the rows, without the columns that say nothing.
func (r *Report) table() (header []string, rows [][]cell) {
	rows = make([][]cell, len(r.Rows))
	column := func(name string, of func(Row) cell) {
		says := func(row Row) bool {
			return of(row).Text != "" && (name != "weights" || row.Weights != string(joint.Unweighted))
		}
		if !slices.ContainsFunc(r.Rows, says) {
			return
		}
		header = append(header, name)
		for i, row := range r.Rows {
			rows[i] = append(rows[i], of(row))
		}
	}
	if r.Experiment == "compare" || r.Experiment == "selection" || r.Experiment == "rare-events" {
		column("method", func(row Row) cell { return cell{Text: row.Variant} })
	} else {
		column("objective", func(row Row) cell { return cell{Text: row.Objective} })
		column("sr", func(row Row) cell { return cell{Text: row.SR} })
		column("weights", func(row Row) cell { return cell{Text: row.Weights} })
		column("variant", func(row Row) cell { return cell{Text: row.Variant} })
	}
	for _, name := range r.Metrics {
		column(name, func(row Row) (c cell) {
			if m, ok := row.Metrics[name]; ok {
				if c.Text = text(m); m.Paper != nil {
					c.Paper = fmt.Sprint(*m.Paper)
				}
			}
			return c
		})
	}
	return header, rows
}

// String returns the report as text, with the paper's figures in brackets.
func (r *Report) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s\n\n", r.Title)
	header, rows := r.table()
	w := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, strings.Join(header, "\t"))
	for _, row := range rows {
		texts := make([]string, len(row))
		for i, c := range row {
			if texts[i] = c.Text; c.Paper != "" {
				texts[i] += " [" + c.Paper + "]"
			}
		}
		fmt.Fprintln(w, strings.Join(texts, "\t"))
	}
	_ = w.Flush() // A Builder takes every write.
	out.WriteString("\n± is a 95% interval")
	if slices.ContainsFunc(slices.Concat(rows...), func(c cell) bool { return c.Paper != "" }) {
		out.WriteString(", and [ ] the paper's figure")
	}
	fmt.Fprintf(&out, ".\n%s\n", strings.Join(r.Notes, "\n"))
	return out.String()
}

//go:embed report.html
var page string

// WriteHTML writes the reports as one page that needs no other file.
func WriteHTML(w io.Writer, reports ...*Report) error {
	t, err := template.New("").Funcs(template.FuncMap{
		"header": func(r *Report) []string { header, _ := r.table(); return header },
		"rows":   func(r *Report) [][]cell { _, rows := r.table(); return rows },
		"source": func(f Figure) template.URL {
			kind := "png"
			if f.Format == "svg" {
				kind = "svg+xml"
			}
			return template.URL("data:image/" + kind + ";base64," + base64.StdEncoding.EncodeToString(f.Data))
		},
	}).Parse(page)
	if err != nil {
		return err
	}
	return t.Execute(w, reports)
}
