package table

import (
	"fmt"
	"strings"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func TestNumbersAsSpreadsheetsShowThem(t *testing.T) {
	for cell, want := range map[string]float64{
		"70.7%": 70.7, "-5 %": -5, "$62.88": 62.88, "-$1,200.50": -1200.5, "$-3": -3, "($6.17)": -6.17, "$ (6.17)": -6.17, "(6.17)": -6.17,
		"6.17-": -6.17, "3,385.98": 3385.98, "1,234,567": 1234567, "12,34,567": 1234567, "1.234,5 €": 1234.5, "1\u202f234,5": 1234.5,
		"1 234": 1234, "1'234.5": 1234.5,
	} {
		if v, k := parseCell(cell); v != want || !k.numeric() {
			t.Errorf("%s: got %v of kind %d, want %v", cell, v, k, want)
		}
	}
	for _, cell := range []string{"$", "%", "()", "(-5)", "-5-", "--5", "$5%", "5-10", "1.2.3", "12,34,5", "10.11.2024", "(5", "$inf", "A1"} {
		if kindOf(cell) != word {
			t.Errorf("%s is read as a number", cell)
		}
	}
}

func TestAKnownLevelIsNoGap(t *testing.T) {
	table := tu.Must(Decode("t.csv", []byte("k,v\nAsia,1\nNA,2\n?,3\n")))
	table.KeepLevels("k", []string{"Asia", "NA"})
	if got := strings.Join(tu.Must(table.Strings("k")), "|"); got != "Asia|NA|" {
		t.Errorf("got %s", got)
	}
}

func TestChoicesAreMadeAndNamed(t *testing.T) {
	const towns, regions = "people;k\n1.234;1\n850;2\n", "region,v\nEU,1\nNA,2\nAPAC,3\nNA,4\nEU,5\n"
	for _, c := range []struct {
		options    Options
		data, want string // want begins with the first column
		said       string
	}{
		{Options{Decimal: "comma"}, towns, "people[][1234 850]", "points as marks of thousands"},
		{Options{Decimal: "point"}, towns, "people[][1.234 850]", ""},
		{Options{}, "a;b\n1.234;2,5\n850;1\n", "a[][1234 850]", "thousands"},
		{Options{}, "a,b\n\"1,234\",2.5\n850,1\n", "a[][1234 850]", "thousands"},
		{Options{}, "a\n1.234\n850\n", "a[][1.234 850]", ""},
		{Options{}, "a\n70.7%\n0\n", "a[][70.7 0]", "70.7% as 70.7"},
		{Options{}, "a\n(6.17)\n$2\n", "a[][-6.17 2]", "(6.17) as -6.17, amounts without their $"},
		{Options{}, "a,b\n#DIV/0!,1\n2,3\n", "a[][NaN 2]", "#DIV/0! on line 2"},
		{Options{}, "a,b,n\nkg,%,\n1,2,p\n3,4,q\n", "a[][1 3]", "Line 2 is read as units, and not as data: kg, %."},
		{Options{}, "a,a,b,b\nmin,max,min,max\n1,2,3,4\n5,6,7,8\n", "a min[][1 5]", "names"},
		{Options{}, ",a,a\n,min,max\nk,,\np,1,2\np,3,4\n", "k[p][0 0]", "names"},
		{Options{}, "a,b,n\n-,-,-\n1,2,p\n3,4,q\n", "a[][1 3]", "units"},
		{Options{}, "# a,b,c\n1,2,\n3,4,\n", "a[][1 3]", ""},
		{Options{}, "# of visits,b\n1,2\n3,4\n", "# of visits[][1 3]", ""},
		{Options{}, "5%,95%\n1,2\n3,4\n", "5%[][1 3]", ""},
		{Options{}, regions, "region[APAC EU NA][1 2 0 2 1]", "--missing region=NA"},
		{Options{Missing: []string{"region=NA"}}, regions, "region[APAC EU][1 NaN 0 NaN 1]", ""},
		{Options{}, regions + "EU,NA\n", "region[APAC EU][1 NaN 0 NaN 1 1]", "--not-missing region=NA"},
		{Options{}, "sex\nMALE\nNA\nFEMALE\n", "sex[FEMALE MALE][1 NaN 0]", "--not-missing sex=NA"},
		{Options{NotMissing: []string{"NA"}}, "k,v\nAsia,NA\nNA,1\n", "k[Asia NA][0 1]", ""},
	} {
		table := tu.Must(c.options.Decode("t.csv", []byte(c.data)))
		f := tu.Must(table.Columns(nil))[0]
		got, said := fmt.Sprintf("%s%v%v", f.Name, f.Levels, f.Values), strings.Join(append(append(f.Notes, table.Notes...), table.Warnings...), " ")
		if got != c.want || f.Unusable != nil || !strings.Contains(said, c.said) || c.said == "" && said != "" {
			t.Errorf("%q: got %s, %v, and %q; want %s and %q", c.data, got, f.Unusable, said, c.want, c.said)
		}
	}
}
