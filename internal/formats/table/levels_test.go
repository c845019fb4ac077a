package table

import (
	"fmt"
	"strings"
	"testing"
)

func TestTheNumberOfLevelsIsLimited(t *testing.T) {
	for _, c := range []struct {
		levels, rowsEach int
		refusal          string
	}{
		{100, 4, ""},
		{101, 4, "101 values in 404 rows"},
		{1000, 5, ""},
		{1000, 4, "1000 values in 4000 rows"},
		{1001, 5, "at most 1000 values; group them"},
		{10_500, 5, "at most 1000 values; group them"}, // The reader stops collecting words before the last.
	} {
		var cells strings.Builder
		for k := range c.levels {
			fmt.Fprintf(&cells, "shop_%05d\n", k)
		}
		f := columns(Options{}, "shop\n"+strings.Repeat(cells.String(), c.rowsEach))[0]
		if c.refusal != "" {
			if f.Content != Names || f.Unusable == nil || !strings.Contains(f.Unusable.Error(), c.refusal) {
				t.Errorf("%+v: got %s, %v", c, f.Content, f.Unusable)
			}
			continue
		}
		if f.Content != Categories || f.Unusable != nil || len(f.Levels) != c.levels || len(f.Values) != c.levels*c.rowsEach {
			t.Fatalf("%+v: got %s of %d levels in %d rows, %v", c, f.Content, len(f.Levels), len(f.Values), f.Unusable)
		}
		for row, level := range f.Values {
			if level != float64(row%c.levels) {
				t.Fatalf("%+v: row %d has level %v", c, row, level)
			}
		}
	}
}
