// Package choice checks a name against the names allowed, and suggests the nearest.
package choice

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xrash/smetrics"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

// Check returns an error that lists the allowed names, unless name is among them.
func Check[T ~string](what string, name T, allowed ...T) error {
	if slices.Contains(allowed, name) {
		return nil
	}
	names := make([]string, len(allowed))
	for i, a := range allowed {
		names[i] = string(a)
	}
	return fault.Input("unknown %s %q%s: use one of %s", what, name, Hint(string(name), names), strings.Join(names, ", "))
}

// Hint returns ` (did you mean X?)` for the nearest of the names, or nothing if none is near.
func Hint(name string, names []string) string {
	best, least := "", min(3, len(name)/2+1)
	for _, candidate := range names {
		if d := smetrics.WagnerFischer(strings.ToLower(name), strings.ToLower(candidate), 1, 1, 1); d < least {
			best, least = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf(" (did you mean %s?)", best)
}
