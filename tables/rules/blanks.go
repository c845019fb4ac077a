package rules

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// Blank keeps a column's blanks in the samples.
type Blank struct {
	// When, if set, says where: in the rows that meet any of its conditions, and in no others.
	When []Condition `json:"when,omitempty"`
	// Mark stands for a blank where the flow learns them: a category's level "", or a number far below the others.
	Mark float64 `json:"mark"`
	// Usual takes the place of a blank that the flow drew where the conditions allow none.
	Usual float64 `json:"usual"`
}

// settleBlank returns the blank, or else a value that is none.
func (r *Rule) settleBlank(x float64, row []float64, marked bool) (value float64, blank bool) {
	b, none, drawn := r.Blank, r.Blank.Mark, x == r.Blank.Mark
	if r.Own != nil {
		least := r.Own.Marginal.X[0]
		if none, drawn = math.NaN(), marked && x < (b.Mark+least)/2; marked {
			x = max(x, least)
		}
	}
	sure := b.When != nil
	for _, c := range b.When {
		if c.holds(row[c.Column]) {
			return none, true
		}
		sure = sure && !math.IsNaN(row[c.Column])
	}
	switch {
	case !drawn:
		return x, false
	case sure:
		return b.Usual, false
	}
	return none, true
}

// Keeps reports whether a column has blanks that stay whatever the other columns hold: by the choice in keep, or else
// because it is a category that is blank in a tenth of its rows.
func Keeps(c table.Column, keep map[string]bool) bool {
	missing := c.Missing()
	wanted, chosen := keep[c.Name]
	return missing > 0 && missing < len(c.Values) && (wanted || !chosen && c.Levels != nil && 10*missing >= len(c.Values))
}

// findBlanks decides for each column with blanks. The categories come first, since a blank level may explain a number's.
func (s *search) findBlanks(keep map[string]bool) {
	var filled []string
	for _, categories := range []bool{true, false} {
		for j, c := range s.Columns {
			if missing := c.Missing(); missing > 0 && categories == (c.Levels != nil) {
				wanted, chosen := keep[c.Name]
				if chosen && !wanted || !s.keepBlanks(j, missing, Keeps(c, keep)) {
					filled = append(filled, s.name(j))
				}
			}
		}
	}
	if filled != nil {
		s.Blanks = append(s.Blanks, "Filled from similar rows: "+text.Listed(filled))
	}
}

// keepBlanks keeps a column's blanks if that is wanted or other columns explain them, and reports whether it did.
func (s *search) keepBlanks(j, missing int, wanted bool) bool {
	c, b := &s.Columns[j], new(Blank)
	if j < s.sampled {
		b.When = s.explain(j, missing)
	} else if c.Levels == nil {
		return false // A blank among given numbers already means that the value is unknown.
	}
	if !wanted && b.When == nil || len(c.Levels) >= limit.Classes {
		return false
	}
	note := fmt.Sprintf("%s stays blank, as in %.1f%% of the rows", s.name(j), 100*float64(missing)/float64(len(c.Values)))
	if b.When != nil {
		var words []string
		for _, when := range b.When {
			words = append(words, s.conditionText(when))
		}
		note = fmt.Sprintf("%s stays blank where %s", s.name(j), strings.Join(words, " or "))
	}
	s.Blanks = append(s.Blanks, note)
	if c.Levels == nil {
		own := &s.rule(j).Own.Marginal
		least, most := own.X[0], own.X[len(own.X)-1]
		b.Mark, b.Usual = math.Floor(least-max(1, most-least, math.Abs(least)/1e6)), own.Value(0)
	} else {
		b.Usual = float64(commonest(c.Values)[0])
		if !slices.Contains(c.Levels, "") {
			c.Levels = append(slices.Clone(c.Levels), "")
		}
		b.Mark, c.Truth, c.Values = float64(slices.Index(c.Levels, "")), false, slices.Clone(c.Values)
		for i, x := range c.Values {
			if math.IsNaN(x) {
				c.Values[i] = b.Mark
			}
		}
	}
	if j < s.sampled {
		s.rule(j).Blank = b
	}
	return true
}
