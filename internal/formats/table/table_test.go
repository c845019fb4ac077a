package table

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func numbers(data string, columns ...string) (*Matrix, error) {
	t, err := Decode("t.csv", []byte(data))
	if err != nil {
		return nil, err
	}
	return t.Numbers(columns)
}

func TestSpellingsOfOneTable(t *testing.T) {
	for name, c := range map[string]struct{ data, names string }{
		"clean":             {"a,b\n1.5,-2\n3,4.125\n", "a b"},
		"mark and CRLF":     {"\ufeffa,b\r\n1.5,-2\r\n3,4.125", "a b"},
		"CR":                {"a,b\r1.5,-2\r3,4.125\r", "a b"},
		"UTF-16":            {strings.Join(strings.Split("a\tb\n1.5\t-2\n3\t4.125\n", ""), "\x00") + "\x00", "a b"},
		"decimal commas":    {"a;b\n1,5;-2\n3;4,125\n", "a b"},
		"quoted commas":     {"a,b\n\"1,5\",-2\n3,\"4,125\"\n", "a b"},
		"sep line":          {"sep=;\na;b\n1.5;-2\n3;4.125\n", "a b"},
		"title":             {"Results\n\na,b\n1.5,-2\n3,4.125\n", "a b"},
		"padded title":      {"Results,\n,\na,b\n1.5,-2\n3,4.125\n", "a b"},
		"title with comma":  {"Results, final\n\na,b\n1.5,-2\n3,4.125\n", "a b"},
		"blank rows":        {"\na,b\n\n1.5,-2\n,\n  \n3,4.125\n\n", "a b"},
		"empty columns":     {"a,b,,\n1.5,-2,,\n3,4.125\n", "a b"},
		"padding":           {" a , \"b\" \n 1.5 ,\u00a0−2\n\" 3 \", +4125e-3\n", "a b"},
		"savetxt":           {"# a b\n1.5e+00  -2\n3 4.125\n", "a b"},
		"comment":           {"# made by hand\n1.5,-2\n3,4.125\n", "x0 x1"},
		"no header":         {"1.5,-2\n3,4.125\n", "x0 x1"},
		"no header, comma":  {"1,5;-2\n3;4,125\n", "x0 x1"},
		"no header, label":  {"1.5,-2,cat\n3,4.125,dog\n", "x0 x1"},
		"label with a hash": {"#f00,1.5,-2\n#0f0,3,4.125\n", "x1 x2"},
		"index":             {",a,b\n0,1.5,-2\n1,3,4.125\n", "a b"},
		"pandas numbering":  {",0,1\n0,1.5,-2\n1,3,4.125\n", "0 1"},
		"lists in a cell":   {"a,b,tags\n1.5,-2,p;q\n3,4.125,r;s\n", "a b"},
		"legacy text":       {"R\xe9sum\xe9\n\na;b;esp\xe8ce\n1,5;-2;Ad\xe9lie\n3;4,125;\x83\x79\x83\x93\n", "a b"},
		"npy":               {string(npy.Header("<f2", []int{2, 2})) + "\x00\x3e\x00\xc0\x00\x42\x20\x44", "x0 x1"},
	} {
		m, err := numbers(c.data)
		if err != nil || strings.Join(m.Names, " ") != c.names || !slices.Equal(m.Data, []float64{1.5, -2, 3, 4.125}) || m.Dropped != 0 {
			t.Errorf("%s: got %+v, %v", name, m, err)
		}
	}
}

func TestMixedTable(t *testing.T) {
	tb, err := Decode("t.csv", []byte(",Size,kind,ok\n0,1,\"a,\n\"\"b\"\"\",TRUE\n\n1,NA,c,true\n2,3,n/a,false\n3,,d,true\n"))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		columns []string
		want    Matrix
	}{
		{nil, Matrix{[]string{"Size"}, []float64{1, 3}, []int{0, 2}, 2, []string{"column 1", "kind", "ok"}}},
		{[]string{"ok", " size"}, Matrix{[]string{"ok", "Size"}, []float64{1, 1, 0, 3}, []int{0, 2}, 2, nil}},
	} {
		if m, err := tb.Numbers(c.columns); err != nil || !reflect.DeepEqual(*m, c.want) {
			t.Errorf("%q: got %+v, %v; want %+v", c.columns, m, err, c.want)
		}
	}
	if got, err := tb.Strings("KIND"); err != nil || !slices.Equal(got, []string{"a,\n\"b\"", "c", "", "d"}) {
		t.Errorf("Strings: got %q, %v", got, err)
	}
	if tb.Len() != 4 || tb.Line(0) != 2 || tb.Line(1) != 5 {
		t.Errorf("got rows on lines %v, want 2, 5, 6, 7", tb.lines)
	}
}

func TestLabelsInALegacyCodePageAreRefused(t *testing.T) {
	_, err := tu.Must(Decode("t.csv", []byte("a,kind\n1,Gentoo\n2,Ad\xe9lie\n"))).Strings("kind")
	tu.Refused(t, err, "t.csv: line 3", "UTF-8")
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ data, columns, want string }{
		{"\n", "", "empty"},
		{"a,b\n", "", "no rows"},
		{"Title\n\nGr\xf6\xdfe,b\n1,2\n", "", "line 3 is not valid Unicode"},
		{"Gr\xf6\xdfe,b\n1,2\n", "Größe", "line 1 is not valid Unicode"},
		{"a,b\n1,2\n3\xa0000,4\n5,6\n", "", `line 3, column "a": "3\xa0000" is not a number`},
		{"a,b\nx,y\n", "", "no column of numbers"},
		{"a,a\n1,2\n", "", `both called "a"`},
		{"a,b\n1,2\n", "c", `no column "c"; choose from "a", "b"`},
		{"ab,AB\n1,2\n", "Ab", `no column "Ab"`},
		{"a,b\n1,2\n3,oops\n5,6\n", "", `line 3, column "b": "oops" is not a number`},
		{"1.5,oops\n3,4\n5,6\n", "", `line 1, column "x1": "oops"`},
		{"n,a\nAnn,lost\nBob,1\nCy,2\n", "", `line 2, column "a": "lost"`},
		{"a\n5%\n0.07\n", "", `"0.07" is not in %`},
		{"a\n$5\n€7\n", "", `"€7" is not in $`},
		{"a;b\nA;1.234\nB;850\n", "", "--decimal comma"},
		{"a,b\n0.5,12.500\n1,850\n", "", `"12.500" may be a decimal or thousands`},
		{"a\n1\n1_0\n", "", `"1_0" is not a number`},
		{"a\n1\n-Inf\n", "", `line 3, column "a": "-Inf" is not finite`},
		{"a\n1e999\n", "", "not finite"},
		{"a,b\n\"1,234\",2\n", "", `"1,234" may be a decimal or thousands`},
		{"a;b\n1.234;1\n2,5;2\n", "", `"1.234" may be a decimal or thousands`},
		{"a\n1,5\n2,5\n", "", "line 2 has 2 cells"},
		{"a,b\n1,2\n3\n", "", "line 3 has 1 cells"},
		{"a,b\n1,2\n\"3,4\n", "", "line 3 opens a quote"},
		{"a,b\n1,\n,2\n", "", "every row lacks a value"},
		{"0,1\n.1,.2\n.3,.4\n.5,.6\n", "", "line 1 may be a row or a header"},
		{strings.Repeat("1,", 1<<20+1), "", "limit"},
	} {
		_, err := numbers(c.data, strings.Fields(c.columns)...)
		if !fault.IsInput(err) || !strings.HasPrefix(err.Error(), "t.csv") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %v, want bad input with %q", c.data, err, c.want)
		}
	}
}

func TestEscape(t *testing.T) {
	for name, want := range map[string]string{"=SUM(A1)": "'=SUM(A1)", "@a": "'@a", "-x": "'-x", "'=a": "''=a", "'a": "'a", "a=b": "a=b"} {
		m, err := numbers(Escape(name) + "\n1\n")
		if Escape(name) != want || err != nil || m.Names[0] != name {
			t.Errorf("%q: escaped as %q, read as %+v, %v", name, Escape(name), m, err)
		}
	}
}
