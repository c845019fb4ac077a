package flow

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Reading records how a model from elsewhere was read. It is part of the formats of samples, residuals and scores.
// A nil Reading stands for the defaults.
type Reading struct {
	Conventions
	TensorNames []string `json:"tensor-names,omitempty"`
	Shape       []int    `json:"shape,omitempty"`
	// Given holds each condition by its name: its numbers, or for a large array "FILE.npy sha256:HASH".
	Given map[string]string `json:"given,omitempty"`
}

// HashMark stands between the name and the hash of an array in Reading.Given.
const HashMark = " sha256:"

// String returns the conventions and the conditions, much as the command's flags spell them.
func (r *Reading) String() string {
	if r == nil {
		return ""
	}
	words := r.flags(Conventions{})
	for _, name := range slices.Sorted(maps.Keys(r.Given)) {
		words = append(words, givenText(name, r.Given[name]))
	}
	return strings.Join(words, " ")
}

// Difference says, as "A, not B", where r first departs from another reading. It is empty if the two give one field.
func (r *Reading) Difference(other *Reading) string {
	r, other = cmp.Or(r, new(Reading)), cmp.Or(other, new(Reading))
	if ours := r.flags(other.Conventions); ours != nil {
		return strings.Join(ours, " ") + ", not " + strings.Join(other.flags(r.Conventions), " ")
	}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(r.Given)), slices.Sorted(maps.Keys(other.Given))) {
		if ours, theirs := r.Given[name], other.Given[name]; contents(ours) != contents(theirs) {
			return givenText(name, ours) + ", not " + givenText(name, theirs)
		}
	}
	return ""
}

// contents leaves out the name of an array's file, which may change.
func contents(value string) string {
	return value[max(0, strings.LastIndex(value, HashMark)):]
}

func givenText(name, value string) string {
	if value == "" {
		return fmt.Sprintf("no --given %.80s", name)
	}
	if shown := []rune(value); len(shown) > 120 {
		value = string(shown[:120]) + "…"
	}
	return fmt.Sprintf("--given %.80s=%s", name, value)
}
