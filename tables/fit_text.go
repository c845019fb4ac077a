package tables

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/tables/internal/agreement"
	"github.com/sriw-flow/sriw/tables/report"
)

const (
	printedColumns = 40
	printedLines   = 20
	printedShares  = 3
	nameLetters    = 28
)

// FitText sets out a flow's fit as a table, without its warnings. It is empty for nil.
func FitText(fit *report.Fit) string {
	if fit == nil {
		return ""
	}
	out := fmt.Sprintf("The table's %d rows beside %d samples of the flow:\n", fit.Rows, fit.Samples)
	rows := [][]string{{"column", "kind", "missing", "table", "flow", "distance", "limit"}}
	columns := worstFirst(fit.Columns, printedColumns)
	for _, c := range columns {
		rows = append(rows, columnRows(c)...)
	}
	out += text.Aligned(rows, "llrrrrl")
	if rest := len(fit.Columns) - len(columns); rest > 0 {
		out += fmt.Sprintf("These fit worst. sriw inspect --json also has the other %d columns.\n", rest)
	}
	if p := fit.Correlation; p != nil {
		out += fmt.Sprintf("Worst rank correlation: %s, %.2f in the table and %.2f in the flow (limit %.2f apart)%s\n",
			both(p.Names), p.Table, p.Flow, p.Limit, mark(p.Gap))
	}
	if s := fit.Shape; s != nil {
		out += fmt.Sprintf("Worst joint shares: %s, at a distance of %.3f (limit %.3f)%s\n",
			both(s.Names), s.Distance, s.Limit, mark(s.Gap))
	}
	if r := fit.Relation; r != nil {
		out += fmt.Sprintf("Worst linear relation: %s from %s, within %.3g for 90%% of the table and %.3g for the flow%s\n",
			short(r.Name), text.Short(text.Listed(r.Of), 60), r.Table, r.Flow, mark(r.Gap))
	}
	if l := fit.Level; l != nil {
		out += fmt.Sprintf("Worst level: %s%s\n", agreement.LevelText(l), mark(l.Gap))
	}
	return out + listed("Rules that hold in every row, and so in every sample", fit.Rules) + listed("Blanks", fit.Blanks)
}

// listed sets out some lines under a heading. It is empty if there are none.
func listed(heading string, lines []string) (out string) {
	for i, line := range lines {
		switch i {
		case 0:
			out = heading + ":\n"
		case printedLines:
			return out + fmt.Sprintf("  and %d more, which sriw inspect --json has\n", len(lines)-i)
		}
		out += "  " + text.Printable(line) + "\n"
	}
	return out
}

func short(name string) string { return text.Short(name, nameLetters) }

func both(names [2]string) string {
	return text.Short(names[0], 40) + " and " + text.Short(names[1], 40)
}

func mark(g report.Gap) string {
	if g.Poor() {
		return " (poor)"
	}
	return ""
}

// worstFirst returns the columns in their order if there are few, and else those that fit worst.
func worstFirst(columns []report.ColumnFit, most int) []report.ColumnFit {
	if len(columns) <= most {
		return columns
	}
	return slices.SortedStableFunc(slices.Values(columns), func(a, b report.ColumnFit) int {
		return cmp.Compare(b.Distance/b.Limit, a.Distance/a.Limit)
	})[:most]
}

// columnRows returns a column's line, and below it those of its median and its commonest values.
func columnRows(c report.ColumnFit) [][]string {
	first := []string{short(c.Name), short(c.Kind), strconv.Itoa(c.Missing), "", "", "given", ""}
	if !c.Given {
		first[5], first[6] = fmt.Sprintf("%.3f", c.Distance), fmt.Sprintf("%.3f%s", c.Limit, mark(c.Gap))
	}
	rows := [][]string{first}
	below := func(name, table, flow string) { rows = append(rows, []string{"  " + name, "", "", table, flow}) }
	if t, f := c.Table, c.Flow; t != nil && f != nil {
		first[3] = text.Beside(t.Mean, t.SD) + " ± " + text.Beside(t.SD, t.SD)
		first[4] = text.Beside(f.Mean, t.SD) + " ± " + text.Beside(f.SD, t.SD)
		if spread := t.Median - t.Low; spread > 0 && c.Bins != nil && math.Abs(t.Mean-t.Median) > spread/2 {
			below("median", text.Beside(t.Median, spread), text.Beside(f.Median, spread))
		}
	}
	shares := slices.SortedStableFunc(slices.Values(c.Shares), func(a, b report.FitShare) int {
		return cmp.Compare(b.Table, a.Table)
	})
	for _, s := range shares[:min(len(shares), printedShares)] {
		below("= "+text.Short(s.Value, nameLetters-4), fmt.Sprintf("%.1f%%", 100*s.Table), fmt.Sprintf("%.1f%%", 100*s.Flow))
	}
	return rows
}
