package text

import (
	"regexp"
	"sync"
)

// Pattern returns a regular expression that is compiled at its first use, and so adds nothing to the program's start.
func Pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
