package tables

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/tables/report"
)

// mostSkipped bounds the skipped columns that a checkpoint names.
const mostSkipped = 1000

// source returns what a checkpoint remembers of the file that a frame was read from.
func (s reader) source(data []byte, o table.Options, t *table.Table, c selection, frame Frame) *report.Source {
	source := &report.Source{Name: filepath.Base(s.Data), SHA256: fmt.Sprintf("%x", sha256.Sum256(data)), Skipped: map[string]string{}}
	source.Read, _ = json.Marshal(o) // It holds only words and switches.
	for _, label := range c.label {
		source.Label, source.Labels = label.Name, map[string]string{}
		for row, k := range frame.Label {
			source.Labels[frame.Classes[k]] = label.Levels[int(label.Values[row])]
		}
	}
	for _, name := range t.Names {
		if len(source.Skipped) < mostSkipped && !holds(c.fit, name) {
			source.Skipped[name] = c.whySkipped(name)
		}
	}
	return source
}

func holds(columns []table.Found, name string) bool {
	return slices.ContainsFunc(columns, func(f table.Found) bool { return f.Name == name })
}

// whySkipped completes "the column …" for one that is not fitted.
func (c selection) whySkipped(name string) string {
	i := slices.IndexFunc(c.skipped, func(s skip) bool { return s.name == name })
	switch {
	case holds(c.given, name):
		return "is a condition of the flow, so samples lack it: set it with --given, or train again without it in --given"
	case holds(c.label, name):
		return "holds the flow's classes, so samples lack it: choose one with --condition, or train again without --label"
	case i < 0:
		return "was skipped in training: train again with it in --columns"
	}
	switch content := c.skipped[i].content; content {
	case table.Categories:
		return "was skipped in training, as it holds " + string(content) + ": train again with --all-columns, or name it in --columns"
	case table.RowNumbers:
		return "was skipped in training, as it holds " + string(content) + ": train again with it in --columns"
	case table.Mixed:
		return "was skipped in training, as it holds " + string(content) + ": train again with that text in --missing"
	case constant:
		return "was skipped in training, as it is constant"
	default:
		return "was skipped in training, as it holds " + string(content) + ", which a flow cannot fit"
	}
}
