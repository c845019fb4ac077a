package samples

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/table"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// plan says how to read the cells of a CSV file. The zero plan is that of version 1: float32, and no text.
type plan struct {
	wide  bool            // the numbers are float64
	guess bool            // the numbers themselves are to show whether they are
	kinds map[string]Kind // of the columns that have levels or gaps, by name
}

// plan returns what a record says of a table's columns.
func (r *record) plan(t *table.Table) plan {
	p := plan{wide: r.Kinds != nil, kinds: map[string]Kind{}}
	names := r.Columns
	if names == nil {
		names = table.DefaultNames(len(r.Kinds))
	}
	for j, k := range r.Kinds[:min(len(r.Kinds), len(names))] {
		if at, ok := t.Index(names[j]); ok && (k.Levels != nil || k.Missing) {
			p.kinds[t.Names[at]] = k
		}
	}
	return p
}

// words holds the distinct cells of each column of text, and nil for a column of numbers with gaps.
type words map[string]map[string]bool

// findWords returns the columns of a table without a record that can be taken as categories, or as numbers with gaps.
func findWords(t *table.Table) words {
	const widest = 256 // Each column costs a pass over the table.
	candidates := t.Names
	if m, err := t.Numbers(nil); err == nil && m.Dropped == 0 {
		candidates = m.Skipped
	}
	found := words{}
	if len(candidates) == 0 {
		return found
	}
	columns, _ := t.Columns(candidates[:min(len(candidates), widest)]) // Reading the numbers fails likewise.
	for _, c := range columns {
		switch {
		case Reserved(c.Name) || c.Content == table.Nothing:
		case c.Content == table.Quantities && !errors.As(c.Unusable, new(table.StrayWord)):
			// A lone gap is a slip, and only a table's columns, which have names, can have any.
			if c.Unusable == nil && c.Missing() > 1 && !slices.Contains(table.DefaultNames(len(t.Names)), c.Name) {
				found[c.Name] = nil
			}
		default:
			if cells, err := t.Strings(c.Name); err == nil && categorical(cells) {
				found[c.Name] = map[string]bool{}
				found.add(c.Name, cells)
			}
		}
	}
	return found
}

// notes names the columns whose gaps no record accounts for.
func (p plan) notes(path string) (all []string) {
	for _, name := range slices.Sorted(maps.Keys(p.kinds)) {
		if p.kinds[name].Missing {
			all = append(all, fmt.Sprintf("%s: the empty cells of column %.40q are read as missing, so a comparison with one is false", path, name))
		}
	}
	return all
}

func (w words) add(name string, cells []string) {
	for _, cell := range cells {
		w[name][unescape(cell)] = true
	}
}

// categorical reports whether a column has few values besides its blanks, some of them words.
// Among mostly numbers, a word is a level only if the values repeat, as 1, 2 and 3+ do. Otherwise it is a slip.
func categorical(cells []string) bool {
	const fewLevels = 50
	distinct, numbers := map[string]bool{}, 0
	cells = slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" })
	for _, cell := range cells {
		if distinct[cell] = true; len(distinct) > limit.Classes {
			return false
		}
		if _, ok := cellNumber(cell); ok {
			numbers++
		}
	}
	return 2*numbers < len(cells) || numbers < len(cells) && len(distinct) <= min(fewLevels, len(cells)/4)
}

func (w words) plan() plan {
	p := plan{wide: len(w) > 0, guess: true, kinds: map[string]Kind{}}
	for name, cells := range w {
		if p.kinds[name] = (Kind{Missing: true}); cells != nil {
			p.kinds[name] = kindOf(slices.Sorted(maps.Keys(cells)))
		}
	}
	return p
}

// kindOf tells truth values from other categories. A lone F or N could stand for anything.
func kindOf(levels []string) Kind {
	for _, pair := range [][]string{{"false", "true"}, {"no", "yes"}, {"f", "t"}, {"n", "y"}} {
		spelt, seen := slices.Clone(pair), 0
		for i, word := range pair {
			if at := slices.IndexFunc(levels, func(level string) bool { return strings.EqualFold(level, word) }); at >= 0 {
				spelt[i], seen = levels[at], seen+1
			}
		}
		if seen == len(levels) && (seen == 2 || len(pair[0]) > 1) {
			return Kind{Levels: spelt, Truth: true}
		}
	}
	return Kind{Levels: levels}
}

// unescape undoes table.Escape.
func unescape(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && table.Escape(rest) == cell {
		return rest
	}
	return cell
}

func cellNumber(cell string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return v, err == nil && finite(v)
}

// Index returns the level that some text names, or -1. Failing an exact match, it takes the only level
// that differs in case or padding, or that is the same number: a spreadsheet turns True into TRUE, and 01 into 1.
func (k Kind) Index(text string) int {
	if i := slices.Index(k.Levels, text); i >= 0 {
		return i
	}
	number, isNumber := cellNumber(text)
	like := func(level string) bool {
		if v, ok := cellNumber(level); ok && isNumber {
			return v == number
		}
		return strings.EqualFold(strings.TrimSpace(level), strings.TrimSpace(text))
	}
	i := slices.IndexFunc(k.Levels, like)
	if i < 0 || slices.ContainsFunc(k.Levels[i+1:], like) {
		return -1
	}
	return i
}

// looksNarrow reports whether a table's coordinates were written from float32: each is one exactly, or is the shortest
// decimal of one. Short decimals alone, such as 41.2, are no sign of that, and are better kept as they are written.
func (s *sampleTable) looksNarrow() bool {
	const enough = 10000
	inexact, longest := 0, 0
	var b []byte
	for row := 0; row < len(s.Rows) && inexact < enough; row++ {
		for _, j := range s.coordinates {
			v := s.at(row, j)
			if float64(float32(v)) == v || math.Abs(v) > 2*math.MaxFloat32 {
				continue
			}
			b = appendFloat32(b[:0], float32(v))
			if back, _ := strconv.ParseFloat(string(b), 64); back != v {
				return false
			}
			inexact, longest = inexact+1, max(longest, len(digits(v)))
		}
	}
	return inexact == 0 || longest >= 7
}

// digits returns the significant digits of the shortest decimal that gives v back.
func digits(v float64) string {
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, 64), "e")
	return strings.Replace(mantissa, ".", "", 1)
}
