package flow

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
)

// alternatives lists the conventions to try in place of c, with its time multiplied by a scale. The path of a
// prediction of the data or the noise does not show at t = 0.
func alternatives(c Conventions, scale float64) (all []Conventions) {
	flips := []bool{c.FlipTime, !c.FlipTime}
	others := []Conventions{{}, {Predicts: PredictsData, Path: c.Path}, {Predicts: PredictsNoise, Path: c.Path}}
	if c.Predicts == "" && scale == c.TimeScale {
		for _, path := range []Path{Cosine, VariancePreserving} {
			if other := (Conventions{FlipTime: c.FlipTime, TimeScale: scale, Path: path}); other != c && !c.Rectifies() {
				all = append(all, other)
			}
		}
	}
	if c.Path.Tabled() {
		flips, others = flips[:1], append(others[1:], Conventions{Predicts: PredictsV, Path: c.Path}, Conventions{Predicts: PredictsScore, Path: c.Path})
	}
	for _, flip := range flips {
		for _, other := range others {
			other.FlipTime, other.TimeScale, other.SourceScale = flip, scale, c.SourceScale
			if other = other.Canonical(); other != c && other.Check() == nil {
				all = append(all, other)
			}
		}
	}
	return all
}

// cures returns the flags of the conventions that fit clearly better than the given ones, whose variance at t = 0 is
// known. Several agree there (a prediction of the noise and a reversed velocity do), so the fit at the other end ranks them.
func (e examiner) cures(ctx context.Context, given Conventions, variance float64) (cures []string) {
	if e.known || e.last < 0.5 {
		return nil
	}
	scale := given.TimeScale
	switch {
	case e.overruns(ctx, given):
		return given.curedBy(given.scaled(1))
	case scale > 1 || given.Path.Tabled() || !e.still(ctx, given):
	case math.IsInf(e.high, 1):
		scale = 1000
	default: // The usual scale cannot be tried within the run's times. A network that ignores its time needs none.
		if change := e.change(ctx, given, e.last); change == 0 || change > variance/1000 {
			return nil
		}
		return given.curedBy(given.scaled(1000))
	}
	type candidate struct {
		flags  []string
		misfit float64
	}
	var passed []candidate
	for _, c := range alternatives(given, scale) {
		const perFlag, unconfirmed = 0.05, 0.3
		misfit, flags := e.variance(ctx, c, 0), c.flags(given)
		if !e.fits(ctx, c, misfit, variance) {
			continue
		}
		if mirror, ok := c.mirror(); !ok || e.variance(ctx, mirror, 0) > startLimit {
			misfit += unconfirmed
		}
		passed = append(passed, candidate{flags, misfit + perFlag*float64(len(flags))})
	}
	slices.SortStableFunc(passed, func(a, b candidate) int { return cmp.Compare(a.misfit, b.misfit) })
	for _, c := range passed[:min(len(passed), 3)] {
		cures = append(cures, strings.Join(c.flags, " "))
	}
	return cures
}

// fits reports whether there is clear evidence for c, from its variance at t = 0 and that of the given conventions.
// That is +Inf if they were rejected on other grounds.
func (e examiner) fits(ctx context.Context, c Conventions, own, rival float64) bool {
	limit := startLimit
	switch {
	case c.Predicts == "" && c.Path != "": // Any velocity that is small at t = 0 fits these paths roughly, as a reflowed one is.
		limit /= 50
	case !math.IsInf(rival, 1): // A reflowed model that widens the noise narrows it when read backwards, so the product is 1.
		limit = min(limit/max(rival, 1), rival/5)
	}
	return own < limit && (c.Predicts != PredictsData || e.follows(ctx, c)) && !e.still(ctx, c) && e.backwards(ctx, c) == ""
}

// follows reports whether a prediction of the data follows the state near the data's end, as it must.
func (e examiner) follows(ctx context.Context, c Conventions) bool {
	q := c.converter()(min(e.last, 1-margin))
	q.time = e.nearest(q, c)
	out, err := e.at(ctx, q)
	if err != nil {
		return false
	}
	_, covariance := e.averages(widened(out), widened(e.z))
	return covariance > 0.3*e.spread*q.in
}

func (c Conventions) scaled(scale float64) Conventions {
	c.TimeScale = scale
	return c.Canonical()
}

// curedBy returns the one cure that turns c into other.
func (c Conventions) curedBy(other Conventions) []string {
	return []string{strings.Join(other.flags(c), " ")}
}
