package table

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func columns(o Options, data string) []Found {
	return tu.Must(tu.Must(o.Decode("t.csv", []byte(data))).Columns(nil))
}

func TestContents(t *testing.T) {
	for cells, want := range map[string]string{
		"v|1700000113.81|?|0.1":                      "numbers [] [1.70000011381e+09 NaN 0.1]",
		"v|b|ADELIE|Adelie| Adelie |NA":              "categories [Adelie b] [1 0 0 0 NaN]",
		"v|True|false|TRUE|True":                     "truth [false True] [1 0 1 1]",
		"v|yes|no|no":                                "truth [no yes] [1 0 0]",
		"v|T|F|T":                                    "truth [F T] [1 0 1]",
		"v|true|false|false|1|true":                  "truth [false true] [1 0 0 1 1]",
		"v|caf\u00e9|cafe\u0301|caf\u00e9.|tea":      "categories [caf\u00e9 tea] [0 0 0 1]",
		"v|1959Q1|1959Q1|2016Oct":                    "dates",
		"v|F|M|F":                                    "categories [F M] [0 1 0]",
		"v|May|June|May":                             "categories [June May] [1 0 1]",
		"v|1|2|3|4|5":                                "numbers",
		"v|1|2|3|4|5|6|7|8|9|10":                     "row",
		"customerID|17|4|9|12|88":                    "row",
		"site_id|1|2|1|2|3":                          "numbers",
		"time (s)|0|1|2|3|4|5|6|7|8|9":               "numbers",
		"v|11|12|13|14|15|16|17|18|19|20":            "numbers",
		"v|Ann|Bob|Cy|Di":                            "names",
		"v|2024-01-31|2024-01-31|2024-02-01":         "dates",
		"v|31.01.2024|31.01.2024|1/2/24":             "dates",
		"v|12:30|12:30|1:05:09":                      "dates",
		"v|5-Jan-24|5-Jan-24|2024-01-31T10:00:00.5Z": "dates",
		"v|NA|?": "nothing",
	} {
		f := columns(Options{}, "sep=;\n"+strings.ReplaceAll(cells, "|", "\n"))[0]
		kind := strings.Fields(string(f.Content))[0]
		if f.Truth {
			kind = "truth"
		}
		got := fmt.Sprint(kind, " ", f.Levels, f.Values)
		if !strings.HasPrefix(got, want) || (f.Unusable != nil) != (want == "names" || want == "dates") {
			t.Errorf("%s: got %s, %v; want %s", cells, got, f.Unusable, want)
		}
	}
}

func TestCaseCanBeKept(t *testing.T) {
	const data = "gene\nAA\nAa\nAa\naa\n"
	if f := columns(Options{}, data)[0]; !slices.Equal(f.Merged, []Merge{{"AA", "Aa"}, {"aa", "Aa"}}) {
		t.Errorf("got %+v", f)
	}
	if f := columns(Options{KeepCase: true}, data)[0]; len(f.Levels) != 3 || f.Merged != nil {
		t.Errorf("got %+v", f)
	}
}

func TestLayoutsAndGaps(t *testing.T) {
	for _, c := range []struct{ data, missing, want string }{
		{"a b\tc\n1.5   3400.\t\"red van\"\n2   2950.\t\"red van\"\n", "", "a[1.5 2] b[3400 2950] c[0 0]"},
		{"1 2 cat\n3 4 dog\n", "", "x0[1 3] x1[2 4] x2[0 1]"},
		{"name\nbird 0\nbird 1\n", "", "name[0 1]"},
		{"full name\tv\nbird 0\t1.5\nbird 1\t2\n", "", "full name[0 1] v[1.5 2]"},
		{"\"a\" \"b\"\n\"1\" 1.5 2\n\"2\" 3 4\n", "", "column 1[1 2] a[1.5 3] b[2 4]"},
		{"p,x\ne,x\np,y\n", "", "x0[1 0 1] x1[0 0 1]"},
		{"land,1960,1961,1962\nA,4.5,4,\n", "", "land[0] 1960[4.5] 1961[4] 1962[NaN]"},
		{"1,?\n2,3\n", "", "x0[1 2] x1[NaN 3]"},
		{"1,unk\n2,3\n4,UNK\n", "unk", "x0[1 2 4] x1[NaN 3 NaN]"},
		{"a;b\n-200,0;1,5\n2;-200\n", "-200", "a[NaN 2] b[1.5 NaN]"},
		{"a,b\n0,1\n2,0\n", "B=0", "a[0 2] b[1 NaN]"},
	} {
		var got []string
		for _, f := range columns(Options{Missing: strings.Fields(c.missing)}, c.data) {
			got = append(got, fmt.Sprintf("%s%v", f.Name, f.Values))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%q: got %v, want %s", c.data, got, c.want)
		}
	}
}

func TestTotalsAndCodedDatesAreNoticed(t *testing.T) {
	table := tu.Must(Decode("t.csv", []byte("name,day,date,n\na,45300,20240131,45300\nb,45301,20240229,45301\nTotal,,,90601\n")))
	if len(table.Warnings) != 1 || !strings.Contains(table.Warnings[0], "line 4") {
		t.Errorf("got %q", table.Warnings)
	}
	for _, f := range tu.Must(table.Columns(nil))[1:] {
		if f.SeemsDates() == (f.Name == "n") {
			t.Errorf("%s: got %v", f.Name, f.SeemsDates())
		}
	}
}

func TestSentinels(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		low, high, extra float64
		mark             bool
	}{
		"sensor":         {2, 1500, -200, true},
		"temperature":    {-5, 40, -999, true},
		"age":            {18, 90, 9999, true},
		"minus one":      {0, 5, -1, true},
		"zero-inflated":  {500, 600, 0, false},
		"capped":         {0, 999, 999, false},
		"floor":          {-100, -30, -100, false},
		"full marks":     {0, 30, 100, false},
		"just below all": {0, 1000, -1, false},
	} {
		column := Column{Values: slices.Repeat([]float64{c.extra}, 30)}
		for range 300 {
			column.Values = append(column.Values, c.low+(c.high-c.low)*r.Float64())
		}
		if got := column.Sentinels(); slices.Equal(got, []float64{c.extra}) != c.mark {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func BenchmarkColumns(b *testing.B) {
	var data strings.Builder
	data.WriteString(strings.Join(DefaultNames(30), ","))
	for range 100_000 {
		fmt.Fprintf(&data, "\nkind %c", 'a'+rand.IntN(5))
		for range 29 {
			fmt.Fprintf(&data, ",%v", rand.NormFloat64())
		}
	}
	b.ReportAllocs()
	for b.Loop() {
		for _, f := range columns(Options{}, data.String()) {
			f.Sentinels()
		}
	}
}
