package table

import (
	"math"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func FuzzTable(f *testing.F) {
	for _, seed := range []string{"a,b\n1,2\nNA,3\n", "Title\r\n\r\na;b\r\n1,5;\"2\"\r\n", "\xff\xfea\x00\t\x00b\x00\n\x001\x00\t\x002\x00", "sep=;\n;x\n0;1e3\n",
		"T\n\n,a,\"b\"\r0,1,2\n", "# a b\n1 2\n", "sep=;\n1,5;NA;\n2;3;4", "#\n1",
		"a b\tc\n1 -200\t\"x y\"\n2 ?\tX\n", "\"a\"\n\"1\",yes\n\"2\",NO\n", "d,k\n2024-01-31,gap\n12:30,True\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Options{Missing: []string{"gap", "b=-200"}}.Decode("table", data)
		if tu.BadInput(t, err) {
			return
		}
		if cells, err := table.Strings(table.Names[0]); !tu.BadInput(t, err) && len(cells) != table.Len() {
			t.Errorf("%d cells in %d rows", len(cells), table.Len())
		}
		checkColumns(t, table)
		m, err := table.Numbers(nil)
		if err != nil {
			tu.Refused(t, err, "table")
		}
		if tu.BadInput(t, err) {
			return
		}
		if len(m.Data) != len(m.Rows)*len(m.Names) || len(m.Rows)+m.Dropped != table.Len() {
			t.Errorf("%d rows became %+v", table.Len(), m)
		}
		for _, x := range m.Data {
			if math.IsNaN(x) || math.IsInf(x, 0) {
				t.Errorf("a value is %v", x)
			}
		}
	})
}

func checkColumns(t *testing.T, table *Table) {
	found, err := table.Columns(nil)
	if tu.BadInput(t, err) {
		return
	}
	for _, f := range found {
		if tu.BadInput(t, f.Unusable) {
			continue
		}
		f.Sentinels()
		for _, v := range f.Values {
			if math.IsInf(v, 0) || f.Levels != nil && v >= float64(len(f.Levels)) || len(f.Values) != table.Len() {
				t.Fatalf("%d rows became %+v", table.Len(), f)
			}
		}
	}
}
