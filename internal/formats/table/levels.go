package table

import (
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// mostLevels is the most categories that a column may have.
const mostLevels = 1000

// Past fewLevels, values are names unless they have rowsPerLevel rows each on average.
const fewLevels, rowsPerLevel = 100, 5

// nearlyAllDistinct tells names from categories, which repeat.
func nearlyAllDistinct(levels, rows int) bool {
	return levels > 2 && 10*levels >= 9*rows || levels > 20 && 2*levels > rows
}

// Merge says that one spelling was read as another.
type Merge struct{ From, To string }

// spellings counts the words of a column, in the order in which they first appear.
type spellings struct {
	words  []string
	counts []int
	total  int
	index  map[string]int
}

func (s *spellings) add(word string) int {
	k, ok := s.index[word]
	if !ok {
		if s.index == nil {
			s.index = map[string]int{}
		}
		k, word = len(s.words), strings.Clone(word) // so that the file's text can be freed
		s.index[word] = k
		s.words, s.counts = append(s.words, word), append(s.counts, 0)
	}
	s.counts[k]++
	s.total++
	return k
}

// mostly reports whether more than half of the cells pass a test.
func (s *spellings) mostly(test func(string) bool) bool {
	passed := 0
	for k, word := range s.words {
		if test(word) {
			passed += s.counts[k]
		}
	}
	return 2*passed > s.total
}

// levels returns the sorted levels, and the level of each word. Words that fold alike are one level, under the
// commonest spelling, and so are 1 and true, or 0 and false, in a column that has nothing else.
func (s *spellings) levels(keepCase bool) (levels []string, index []int, merged []Merge) {
	truths := map[string]string{"0": "false", "false": "false", "1": "true", "true": "true"}
	onlyTruths := !slices.ContainsFunc(s.words, func(word string) bool { return truths[strings.ToLower(word)] == "" })
	key := func(word string) string {
		switch {
		case onlyTruths:
			return truths[strings.ToLower(word)]
		case keepCase:
			return norm.NFC.String(word)
		}
		return fold(word)
	}
	commonest := map[string]int{}
	for k, word := range s.words {
		if best, ok := commonest[key(word)]; !ok || s.counts[k] > s.counts[best] {
			commonest[key(word)] = k
		}
	}
	for _, k := range commonest {
		levels = append(levels, s.words[k])
	}
	slices.Sort(levels)
	index = make([]int, len(s.words))
	for k, word := range s.words {
		level := s.words[commonest[key(word)]]
		index[k], _ = slices.BinarySearch(levels, level)
		if level != word {
			merged = append(merged, Merge{word, level})
		}
	}
	return levels, index, merged
}

// fold removes the differences that typing makes: case, spacing, a final full stop, and Unicode's forms of one letter.
func fold(word string) string {
	spaced := strings.Join(strings.Fields(norm.NFKC.String(word)), " ")
	return strings.ToLower(strings.TrimSuffix(spaced, "."))
}

// orderTruth marks a column whose two levels spell false and true, and puts them in that order.
func (c *Column) orderTruth() {
	if len(c.Levels) != 2 {
		return
	}
	pairs := [][2]string{{"false", "true"}, {"no", "yes"}, {"f", "t"}, {"n", "y"}, {"0", "true"}, {"false", "1"}}
	a, b := strings.ToLower(c.Levels[0]), strings.ToLower(c.Levels[1])
	switch {
	case slices.Contains(pairs, [2]string{a, b}):
		c.Truth = true
	case slices.Contains(pairs, [2]string{b, a}):
		c.Truth = true
		c.renumber([]string{c.Levels[1], c.Levels[0]}, []int{1, 0})
	}
}

// Labels reads any column as categories, however many it has, and whether or not they are numbers.
func (t *Table) Labels(name string) (Found, error) {
	cells, err := t.Strings(name)
	if err != nil {
		return Found{}, err
	}
	j, _ := t.Index(name)
	f := Found{Column: Column{Name: t.Names[j], Values: make([]float64, len(cells))}, Content: Categories}
	var s spellings
	for row, cell := range cells {
		f.Values[row] = math.NaN()
		if cell != "" {
			f.Values[row] = float64(s.add(cell))
		}
	}
	levels, index, merged := s.levels(t.keepCase)
	if f.Merged = merged; t.array == nil && !t.tallies[j].numeric() {
		f.Notes = t.choices(j, marks{})
	}
	f.renumber(levels, index)
	return f, nil
}
