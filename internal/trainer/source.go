package trainer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/dataset"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/settings"
	"github.com/sriw-flow/sriw/train/job"
)

// RefuseGroup refuses the settings of a group that means nothing for this kind of data.
func RefuseGroup(s job.Source, group, kind string) error {
	for _, setting := range settings.Of(&s) {
		if setting.Group == group && !setting.Value.IsZero() {
			return fault.Input("--%s does not apply to %s, which is %s", setting.Name, s.Data, kind)
		}
	}
	return nil
}

// NumberLabels numbers the classes of some labels, and gives them any new names.
func NumberLabels(s job.Source, names []string) (l job.Labels, err error) {
	l.Classes, l.Label = dataset.Classes(names)
	if slices.Contains(l.Classes, "") {
		return l, fault.Input("example %d has no label: give it one, or leave it out", slices.Index(names, "")+1)
	}
	if s.Classes != "" {
		given := strings.Split(s.Classes, ",")
		different := slices.Compact(slices.Sorted(slices.Values(given)))
		if len(given) != len(l.Classes) || len(different) != len(given) || slices.Contains(given, "") {
			return l, fault.Input("--classes must give a different name to each of the %d classes: %s", len(l.Classes), text.Listed(l.Classes))
		}
		l.Classes = given
	}
	if l.Classes != nil {
		counts := make([]int, len(l.Classes))
		for _, k := range l.Label {
			counts[k]++
		}
		counted := make([]string, len(counts))
		for k, class := range l.Classes {
			counted[k] = fmt.Sprintf("%s (%d)", class, counts[k])
		}
		s.Log.Info(fmt.Sprintf("The classes are %s.", text.Listed(counted)))
	}
	return l, nil
}
