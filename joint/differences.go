package joint

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
)

// Difference is a setting on which two Settings disagree. Name is its JSON name.
type Difference struct{ Name, Ours, Theirs string }

// Differences lists the settings that make s sample otherwise than other does.
// A setting that has no effect, such as the order of log-barrier, never differs.
func (s Settings) Differences(other Settings) []Difference {
	ours, theirs := reflect.ValueOf(s.effective(other)), reflect.ValueOf(other.effective(s))
	text := func(v reflect.Value) string {
		if v.Kind() == reflect.Slice && v.Len() == 0 {
			return "none"
		}
		return strings.NewReplacer(" ", ",", "[", "", "]", "").Replace(fmt.Sprint(v))
	}
	var all []Difference
	for i := range ours.NumField() {
		if !reflect.DeepEqual(ours.Field(i).Interface(), theirs.Field(i).Interface()) {
			name, _, _ := strings.Cut(ours.Type().Field(i).Tag.Get("json"), ",")
			all = append(all, Difference{name, text(ours.Field(i)), text(theirs.Field(i))})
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
