package rules

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// Lookup says that a category fixes another column. Column is the one of the two that the rule reads.
type Lookup struct {
	Column int `json:"column"`
	// Values has the fixed column's value for each level that has one.
	Values map[int]float64 `json:"values"`
	// Commonest, in Rule.Fixes, lists the levels by their falling counts.
	Commonest []int `json:"commonest,omitempty"`
}

func (l *Lookup) value(level, otherwise float64) float64 {
	if x, ok := l.Values[int(level)]; ok && !math.IsNaN(level) {
		return x
	}
	return otherwise
}

// agreeing returns a level if it agrees with the known given values, and else the commonest that does, if any.
func agreeing(level float64, fixes []Lookup, row []float64) float64 {
	agrees := func(k int) bool {
		return !slices.ContainsFunc(fixes, func(l Lookup) bool {
			given := row[l.Column]
			return !math.IsNaN(given) && l.value(float64(k), given) != given
		})
	}
	if !agrees(int(level)) {
		if i := slices.IndexFunc(fixes[0].Commonest, agrees); i >= 0 {
			return float64(fixes[0].Commonest[i])
		}
	}
	return level
}

// commonest returns the levels that occur, by their falling counts.
func commonest(values []float64) (levels []int) {
	count := counts(values)
	for _, x := range slices.Sorted(maps.Keys(count)) {
		levels = append(levels, int(x))
	}
	slices.SortStableFunc(levels, func(a, b int) int { return cmp.Compare(count[float64(b)], count[float64(a)]) })
	return levels
}

// findLookups tries the categories with the fewest levels first, so that a town fixes its county, and that its country.
func (s *search) findLookups() {
	keys := slices.DeleteFunc(slices.Clone(s.searched), func(j int) bool { return s.Columns[j].Levels == nil })
	slices.SortStableFunc(keys, func(a, b int) int { return cmp.Compare(len(s.Columns[a].Levels), len(s.Columns[b].Levels)) })
	for _, key := range keys {
		for _, j := range s.searched {
			fixed, restricts := s.mayRead(j, key) && !s.rules[j].derived(), j >= s.sampled && key < s.sampled
			if !fixed && !restricts || s.visits > mostVisits {
				continue
			}
			values := s.lookup(key, j)
			switch {
			case values == nil:
				continue
			case fixed:
				r := s.rule(j)
				if r.Fixed = (&Lookup{Column: key, Values: values}); r.Own == nil {
					r.Blank = nil // The lookup gives the blank level too.
				}
			default:
				s.rule(key).Fixes = append(s.rule(key).Fixes, Lookup{j, values, commonest(s.Columns[key].Values)})
			}
			s.Rules = append(s.Rules, s.name(key)+" fixes "+s.name(j))
		}
	}
}

// lookup returns the one value that column j has for each level of a key, or nil if that is not so or may be chance.
// Only a row that repeats a level is evidence, and the more so the rarer its value.
func (s *search) lookup(key, j int) map[int]float64 {
	values, repeats := map[int]float64{}, []float64(nil)
	for _, i := range s.order {
		s.visits += 4 // A map is slow.
		level, x := s.Columns[key].Values[i], s.Columns[j].Values[i]
		if math.IsNaN(level) || math.IsNaN(x) {
			continue
		}
		if was, ok := values[int(level)]; !ok {
			values[int(level)] = x
		} else if repeats = append(repeats, x); was != x {
			return nil
		}
	}
	count, evidence := counts(slices.AppendSeq(slices.Clone(repeats), maps.Values(values))), 0.0
	for _, x := range repeats {
		evidence += math.Log(float64(len(repeats)+len(values)) / float64(count[x]))
	}
	if evidence < leastEvidence || len(repeats) < max(leastEvidence, len(values)) {
		return nil
	}
	return values
}
