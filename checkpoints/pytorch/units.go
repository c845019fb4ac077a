package pytorch

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// These match the names under which people save what standardised their data.
const (
	meanWords = `(?i)(\b|_)(means?|mu|shift|loc|center|offset)_?$`
	stdWords  = `(?i)(\b|_)(stds?|stdev|stddev|sd|sigma|scale)_?$`
)

var (
	meanName  = text.Pattern(meanWords)
	stdName   = text.Pattern(stdWords)
	statistic = text.Pattern(meanWords + "|" + stdWords)
)

func (t stored) called(name string) bool { return name != "" && (name == t.path() || name == t.name) }

// names reports whether the options take a tensor for the units.
func (o Options) names(t stored) bool {
	return !t.ofLayer() && (t.called(o.Mean) || t.called(o.Std))
}

// setUnits applies the mean and the standard deviation of the options, and says what else was left out.
func (c *Conversion) setUnits(file *contents, o Options, d int) (err error) {
	var all, left []stored
	for _, key := range slices.Sorted(maps.Keys(file.dicts)) {
		dict := file.dicts[key]
		all = append(all, dict...)
		isNetwork := slices.ContainsFunc(dict, stored.isWeight)
		left = append(left, matching(dict, func(t stored) bool {
			if t.plain || isNetwork {
				return statistic().MatchString(t.name) && !o.names(t)
			}
			return !o.names(t) && !slices.Contains(counters, t.name)
		})...)
	}
	c.noteLeftOut(left, o, d)
	if o.Mean == "" && o.Std == "" {
		return nil
	}
	if c.Mean, err = flagVector("--mean", cmp.Or(o.Mean, "0"), all, d); err != nil {
		return err
	}
	if c.Scale, err = flagVector("--std", cmp.Or(o.Std, "1"), all, d); err != nil {
		return err
	}
	if least := slices.Min(c.Scale); least < 0 {
		return fault.Input("--std holds %g, but cannot be negative", least)
	}
	c.Notes = append(c.Notes, fmt.Sprintf(
		"Samples will be mean + std·x, with the mean %.4g and the std %.4g in the first coordinate.",
		c.Mean[0], c.Scale[0]))
	return nil
}

func (c *Conversion) noteLeftOut(left []stored, o Options, d int) {
	if len(left) == 0 {
		return
	}
	var names []string
	var mean, std string
	for _, t := range left {
		names = append(names, t.path())
		switch {
		case !t.fits(d):
		case o.Mean == "" && meanName().MatchString(t.name):
			mean = cmp.Or(mean, " --mean "+text.Quoted(t.path()))
		case o.Std == "" && stdName().MatchString(t.name):
			std = cmp.Or(std, " --std "+text.Quoted(t.path()))
		}
	}
	note := "Left out, as no part of the network: " + text.Listed(names) + "."
	if mean+std != "" {
		note += " If the data were standardised with these, add" + text.Printable(mean+std) + " for samples in the data's units."
	}
	c.Notes = append(c.Notes, note)
}

// fits reports whether a tensor has one number, or one for each of d coordinates.
func (t stored) fits(d int) bool {
	long := matching(t.shape, func(size int) bool { return size != 1 })
	return len(long) == 0 || slices.Equal(long, []int{d})
}

// flagVector returns d numbers from a flag's value: numbers, or the name of one of some tensors.
func flagVector(flag, value string, tensors []stored, d int) ([]float64, error) {
	numbers, ok := parseNumbers(value)
	if !ok {
		found := matching(tensors, func(t stored) bool { return t.path() == value })
		if len(found) == 0 {
			found = matching(tensors, func(t stored) bool { return t.called(value) })
		}
		if len(found) != 1 || !found[0].fits(d) {
			return nil, fault.Input("%s %.60q is neither finite numbers nor the name of one vector of %d in the file", flag, value, d)
		}
		values, err := found[0].finite()
		if err != nil {
			return nil, err
		}
		for _, x := range values {
			numbers = append(numbers, float64(x))
		}
	}
	if len(numbers) != 1 && len(numbers) != d {
		return nil, fault.Input("%s has %d numbers, but the flow has dimension %d", flag, len(numbers), d)
	}
	return slices.Repeat(numbers, d/len(numbers)), nil
}

func parseNumbers(list string) (numbers []float64, ok bool) {
	for word := range strings.SplitSeq(list, ",") {
		x, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return nil, false
		}
		numbers = append(numbers, x)
	}
	return numbers, true
}
