package joint

import (
	"maps"
	"slices"

	"github.com/sriw-flow/sriw/internal/guard/choice"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/settings"
)

// With returns the settings changed by some texts, under the names of the
// command's flags: With(map[string]string{"pool": "32", "solver": "heun"}).
// A pool brings the rest of WithPool with it. Texts that contradict each other are refused.
func (s Settings) With(texts map[string]string) (Settings, error) {
	_, pooled := texts["pool"]
	if pooled {
		s = s.WithPool(0)
	}
	all := settings.Of(&s)
	names := make([]string, len(all))
	for i, setting := range all {
		names[i] = setting.Name
	}
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		if err := choice.Check("setting", name, names...); err != nil {
			return s, err
		}
		setting := all[slices.Index(names, name)]
		if err := setting.Set(texts[name]); err != nil {
			return s, err
		}
		pushes := setting.Is("push") || name == "objective" && s.Objective != "none" || name == "lambda" && s.Lambda != 0
		if pooled && pushes {
			return s, fault.Input("--%s belongs to the push, but --pool has exact weights only without one: leave out one of the two", name)
		}
	}
	if s.Grid == nil {
		return s, nil
	}
	if _, given := texts["steps"]; given && s.Steps != len(s.Grid)-1 {
		return s, fault.Input("--steps is %d, but the time grid has %d steps: leave the flag out", s.Steps, len(s.Grid)-1)
	}
	s.Steps = len(s.Grid) - 1
	return s, nil
}
