package runs

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/estimate"
	"github.com/sriw-flow/sriw/internal/functions"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// entry returns entry j of each row of some values.
func entry(values []float64, width, j int) []float64 {
	column := make([]float64, len(values)/width)
	for i := range column {
		column[i] = values[i*width+j]
	}
	return column
}

// entrywise estimates each of the entries of an f, and gathers them in an array if there are several.
func (x *estimator) entrywise(name string, width int, of func(j int) (Result, error)) (Result, error) {
	if width == 1 {
		return of(0)
	}
	all := Result{F: name, NoEstimate: true, Array: &Array{Shape: x.shapes[name]}}
	var warned []int
	present := x.scope.Present(name)
	all.Warnings = []string{}
	for j := range width {
		r, err := of(j)
		if present != "" && (err != nil || r.Note == functions.OnlyInEvent) {
			return all, functions.NoMean(present, x.event, true)
		}
		if err == nil && r.NoEstimate && r.CI95 == nil {
			err = fault.Input("f must be finite at every sample")
		}
		if err != nil {
			return all, fmt.Errorf("entry %d: %w", j, err)
		}
		all.Array.add(r.Result)
		if all.Note == "" {
			all.Note = r.Note
		}
		if r.Conditional != nil {
			if j == 0 {
				all.Array.Conditional = &Array{Shape: all.Array.Shape}
			}
			all.Array.Conditional.add(*r.Conditional)
			r.Warnings = slices.Concat(r.Warnings, r.Conditional.Warnings)
		}
		if len(r.Warnings) > 0 {
			if warned = append(warned, j); len(warned) == 1 {
				all.Warnings = r.Warnings[:1]
			}
		}
	}
	if warned != nil {
		all.Warnings = []string{fmt.Sprintf("%d of the %d entries draw a warning, such as entry %d: %s", len(warned), width, warned[0], all.Warnings[0])}
	}
	return all, nil
}

// add appends an entry. One without a standard error, as an event with no sample in it is, has that of its zeros.
func (a *Array) add(r estimate.Result) {
	complete := len(a.CI95) == len(a.Estimate)
	a.Estimate = append(a.Estimate, r.Estimate)
	if r.CI95 == nil || !complete {
		a.StdErr, a.CI95 = nil, nil
		return
	}
	a.StdErr, a.CI95 = append(a.StdErr, 0), append(a.CI95, *r.CI95)
	if r.StdErr != nil {
		a.StdErr[len(a.StdErr)-1] = *r.StdErr
	}
}

// widest returns the entry with the longest interval, and half of that length. The array must have intervals.
func (a *Array) widest() (index int, half float64) {
	for j, ends := range a.CI95 {
		if own := (ends[1] - ends[0]) / 2; own > half {
			index, half = j, own
		}
	}
	return index, half
}

// shown returns a short array whole, and the start of a long one.
func (a *Array) shown() []float64 {
	const whole, start = 12, 4
	if len(a.Estimate) > whole {
		return a.Estimate[:start]
	}
	return a.Estimate
}

func (a *Array) print(b *strings.Builder) {
	shown := a.shown()
	for j, value := range shown {
		fmt.Fprintf(b, "  %-13s %s\n", fmt.Sprint("entry ", j), withInterval(value, a.interval(j)))
	}
	if len(shown) == len(a.Estimate) {
		return
	}
	shape := ""
	if a.Shape != nil {
		shape = fmt.Sprint(" in the shape ", a.Shape)
	}
	fmt.Fprintf(b, "  in all        %d entries%s, from %.6g to %.6g; --json gives them all\n",
		len(a.Estimate), shape, slices.Min(a.Estimate), slices.Max(a.Estimate))
	if a.CI95 != nil {
		index, half := a.widest()
		fmt.Fprintf(b, "  95%% intervals at most ± %.3g, which is that of entry %d\n", half, index)
	}
}

func (a *Array) interval(j int) *[2]float64 {
	if a.CI95 == nil {
		return nil
	}
	return &a.CI95[j]
}

// cells returns an array's estimate and interval for one row of a table.
func (a *Array) cells() (value, interval string) {
	value, interval = fmt.Sprintf("%.3g", a.shown()), "none"
	if len(a.Estimate) > len(a.shown()) {
		value = fmt.Sprintf("%s … %d in all]", strings.TrimSuffix(value, "]"), len(a.Estimate))
	}
	if a.CI95 != nil {
		_, half := a.widest()
		interval = fmt.Sprintf("at most ± %.3g", half)
	}
	return value, interval
}
