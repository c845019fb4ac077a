package expression

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/choice"
)

// habits are the ways of SQL, R, pandas and spreadsheets that this language does not share.
var habits = []struct {
	pattern func() *regexp.Regexp
	hint    string
}{
	{text.Pattern(`(^|[^=!<>~])=($|[^=<>])|===`), "write == to compare"},
	{text.Pattern(`(^|[^&])&($|[^&])|\b(AND|And)\b`), "write and between conditions that must both hold"},
	{text.Pattern(`(^|[^|])\|($|[^|])|\b(OR|Or)\b`), "write or between conditions of which one must hold"},
	{text.Pattern(`<>|~=|≠`), "write != for unequal"},
	{text.Pattern(`=>|=<|≥|≤`), "write >= and <="},
	{text.Pattern(`~($|[^=])|\b(NOT|Not)\b`), "write not (...) to negate"},
	{text.Pattern(`%in%|\bIN\b|\bin\s*\(|\.isin\(`), "write in [a, b] for a list"},
	{text.Pattern(`\b(True|TRUE|False|FALSE)\b`), "write true and false"},
	{text.Pattern(`(?i)\bis[._ ]?(not )?(na|nan|null|blank)\b`), "write missing(column) to test for a blank"},
	{text.Pattern(`[“”‘’]`), "use straight quotes"},
}

var (
	identifier  = text.Pattern(`^[\pL_$][\pL\pN_$]*$`)
	unknownName = text.Pattern(`unknown name (\S+)`)
	declaration = text.Pattern(`\blet\s+([^\s=]+)\s*=`)
	keywords    = strings.Fields("and or not in if else let true false nil matches contains startsWith endsWith")
)

// written returns a name as an expression must spell it.
func written(name string) string {
	if identifier().MatchString(name) && !slices.Contains(keywords, name) {
		return name
	}
	return "`" + text.Printable(name) + "`"
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}

// explain says why a text did not compile, from the resolver's problem or else the compiler's error, and how to mend it.
func (r *resolver) explain(source, problem string, err error) string {
	hints := r.hints(source)
	if problem != "" {
		return strings.Join(append([]string{problem}, hints...), "; ")
	}
	if hints != nil {
		return strings.Join(hints, "; ")
	}
	m := unknownName().FindStringSubmatch(firstLine(err))
	if m == nil {
		return firstLine(err)
	}
	name := r.spelling(m[1])
	for column, why := range r.Unread {
		if strings.EqualFold(column, name) {
			return fmt.Sprintf("the column %s was skipped: %s", written(column), why)
		}
	}
	if r.Classes != nil && (name == scoreName || name == probName) {
		return fmt.Sprintf(`no column is called %s; for a classifier's, name a class, as in %[1]s("bag")`, name)
	}
	return fmt.Sprintf("no column is called %s%s; the first are %q",
		text.Printable(name), text.Printable(choice.Hint(name, r.names)), r.names[:min(len(r.names), 10)])
}

// hints looks outside the quotes for names and levels that need some, and for the habits of other languages.
func (r *resolver) hints(source string) (hints []string) {
	bare := declaration().ReplaceAllString(quotes().ReplaceAllString(source, " "), " ")
	// take removes a phrase with a letter in it, so that its signs draw no hints of their own.
	take := func(phrase string) bool {
		if !strings.Contains(strings.ToLower(bare), strings.ToLower(phrase)) || strings.ToLower(phrase) == strings.ToUpper(phrase) {
			return false
		}
		pattern, err := regexp.Compile(`(?i)(^|[^\pL\pN_])` + regexp.QuoteMeta(phrase) + `($|[^\pL\pN_])`)
		if err != nil || !pattern.MatchString(bare) {
			return false
		}
		bare = pattern.ReplaceAllString(bare, "$1 $2")
		return true
	}
	var quoting []string
	longestFirst := func(a, b string) int { return len(b) - len(a) }
	for _, name := range slices.SortedStableFunc(slices.Values(r.names), longestFirst) {
		if written(name) != name && take(name) {
			quoting = append(quoting, "put the name in backquotes, as "+written(name))
		}
	}
	for _, k := range r.Kinds {
		for _, level := range k.Levels {
			if !identifier().MatchString(level) && take(level) {
				quoting = append(quoting, fmt.Sprintf("put the level in quotes, as %q", level))
			}
		}
	}
	for _, habit := range habits {
		if habit.pattern().MatchString(bare) {
			hints = append(hints, habit.hint)
		}
	}
	return append(hints, quoting...)
}
