package flow

import (
	"cmp"
	"context"
	"slices"
	"strings"
)

// alternatives lists the conventions to try in place of c. The path of a prediction of the data or the noise
// does not show at t = 0.
func alternatives(c Conventions) (all []Conventions) {
	for _, scale := range slices.Compact([]float64{cmp.Or(c.TimeScale, 1), 1, 1000}) {
		for _, flip := range []bool{c.FlipTime, !c.FlipTime} {
			for _, other := range []Conventions{
				{}, {Path: Cosine}, {Path: VariancePreserving},
				{Predicts: PredictsData, Path: c.Path}, {Predicts: PredictsNoise, Path: c.Path},
			} {
				other.FlipTime, other.TimeScale = flip, scale
				if other = other.Canonical(); other != c && !slices.Contains(all, other) {
					all = append(all, other)
				}
			}
		}
	}
	return all
}

// cures returns the flags of the conventions that pass. Many do so by accident (a prediction of the
// data is as constant at t = 0 as a velocity on the cosine path), so the fit at t = 1 ranks them.
func (e examiner) cures(ctx context.Context, given Conventions) (cures []string) {
	type candidate struct {
		flags  []string
		misfit float64
	}
	var passed []candidate
	for _, c := range alternatives(given) {
		_, near, _ := e.moments(ctx, c, 0)
		if near > startLimit || e.still(ctx, c) || e.doubt(ctx, c) != "" {
			continue
		}
		_, far, _ := e.moments(ctx, c.mirror(), 0)
		if c.Predicts == PredictsData && far > 1 { // At t = 1 a prediction of the data follows x.
			continue
		}
		flags := c.flags(given)
		const perFlag = 0.05
		misfit := near + min(far, 10) + perFlag*float64(len(flags))
		if c.TimeScale > max(given.TimeScale, 1) && !e.still(ctx, Conventions{}) { // It already responds to times below 1.
			misfit += 10
		}
		passed = append(passed, candidate{flags, misfit})
	}
	slices.SortStableFunc(passed, func(a, b candidate) int { return cmp.Compare(a.misfit, b.misfit) })
	for _, c := range passed[:min(len(passed), 3)] {
		if c.misfit < passed[0].misfit+0.5 {
			cures = append(cures, strings.Join(c.flags, " "))
		}
	}
	return cures
}
