package tables

import (
	"maps"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// parseBlanks reads the values of --blanks, each of which is keep or fill, for one column or for all the others.
func parseBlanks(settings []string, columns []Column) (map[string]bool, error) {
	keep := map[string]bool{}
	for _, setting := range settings {
		at := strings.LastIndex(setting, "=")
		word := strings.TrimSpace(setting[at+1:])
		if word != "keep" && word != "fill" {
			return nil, fault.Input("--blanks takes keep, fill, COLUMN=keep or COLUMN=fill, not %.80q", setting)
		}
		if at >= 0 {
			keep[setting[:at]] = word == "keep"
			continue
		}
		for _, c := range columns {
			if _, chosen := keep[c.Name]; !chosen {
				keep[c.Name] = word == "keep"
			}
		}
	}
	return keep, nil
}

// checkBlanks checks the names in KeepBlanks.
func (f Frame) checkBlanks() error {
	var names []string
	for _, c := range f.Columns {
		names = append(names, c.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(f.KeepBlanks)) {
		if !slices.Contains(names, name) {
			return fault.Input("--blanks names %.80q%s, but the flow's columns are %s", name, choice.Hint(name, names), text.Listed(names))
		}
	}
	return nil
}
