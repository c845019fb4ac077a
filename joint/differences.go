package joint

import (
	"cmp"

	"github.com/sriw-flow/sriw/internal/guard/settings"
)

// Difference is a setting on which two Settings disagree. Name is its JSON name.
type Difference struct{ Name, Ours, Theirs string }

// Differences lists the settings that make s sample otherwise than other does.
// A setting that has no effect, such as the order of log-barrier, never differs.
func (s Settings) Differences(other Settings) []Difference {
	ours, theirs := settings.Of(new(s.effective(other))), settings.Of(new(other.effective(s)))
	var all []Difference
	for i, setting := range ours {
		if setting.Text() != theirs[i].Text() {
			all = append(all, Difference{setting.Name, cmp.Or(setting.Text(), "none"), cmp.Or(theirs[i].Text(), "none")})
		}
	}
	return all
}

// effective resolves s's defaults, and blanks what does not bear on a comparison with other.
func (s Settings) effective(other Settings) Settings {
	defaults := Defaults()
	if s.Order = s.order(); s.Order == 0 && other.Order == 0 {
		s.Order = other.order()
	}
	if s.Objective != "diverseflow" {
		s.QualityRadius, s.QualityFloor = defaults.QualityRadius, defaults.QualityFloor
	}
	if s.QualityRadius < 0 {
		s.QualityRadius = defaults.QualityRadius
	}
	s.Solver, s.Coupling = cmp.Or(s.Solver, defaults.Solver), cmp.Or(s.Coupling, defaults.Coupling)
	if s.Grid != nil || other.Grid != nil {
		s.Steps = 0
	}
	return s
}
