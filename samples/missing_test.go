package samples

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// same is DeepEqual, but for NaN.
func same(a, b File) bool { return fmt.Sprintf("%#v", a) == fmt.Sprintf("%#v", b) }

func blanksFile() File {
	nan := math.NaN()
	f := File{
		Header: Header{
			Sets: 2, N: 2, Dim: 3, Meta: []byte(`{"seed":1}`), Columns: []string{"region", "salary", "bonus"},
			Kinds: []Kind{{Levels: []string{"", "EU", "NA"}}, {Missing: true}, {Missing: true}},
		},
		Values: []float64{0, nan, 5, 1, 41.2, nan, 2, 0, nan, 0, nan, 7},
	}
	f.X = convert(f.X, f.Values)
	return f
}

func TestVersion3(t *testing.T) {
	checkFixture(t, "v3", blanksFile())
	for want, headers := range map[int][]Header{
		1: {{Meta: []byte(`{"paired":false}`)}},
		2: {tableFile().Header},
		3: {{Meta: []byte(`{"paired":true}`)}, {Kinds: []Kind{{Missing: true}}}, {Kinds: []Kind{{Levels: []string{""}}}}},
	} {
		for _, h := range headers {
			if h.version() != want {
				t.Errorf("%+v has version %d, want %d", h, h.version(), want)
			}
		}
	}
	f, edited := blanksFile(), blanksFile()
	if edited.Values[1] = 0; f.fingerprint().matches(edited.fingerprint().String()) {
		t.Error("the fingerprint takes a missing number for 0")
	}
	f.Kinds[1].Missing = false
	if f.Save(filepath.Join(t.TempDir(), "s.npz")) == nil {
		t.Error("a column that is never missing took NaN")
	}
}

func TestBlanksWithoutARecord(t *testing.T) {
	want := blanksFile()
	got := tu.Must(readString(t, string(tu.Must(os.ReadFile("testdata/v3/table.csv")))))
	if len(got.Notes) != 2 || !strings.Contains(got.Notes[1], `"salary" are read as missing`) {
		t.Errorf("got the notes %q", got.Notes)
	}
	if want.Meta, got.Notes = nil, nil; !same(*got, want) {
		t.Errorf("got %+v", got)
	}
	_, err := readString(t, "a,b\n1,2\n3,\n4,5\n")
	tu.Refused(t, err, "line 3 has a missing value")
}

func TestCellsAreReadAsATablesAre(t *testing.T) {
	f := tu.Must(readString(t, "a,town\n"+strings.Repeat("1,Z\xfcrich\n2,Bern\n", 4)))
	if !strings.Contains(f.Unread["town"], "UTF-8") {
		t.Errorf("got the reasons %q", f.Unread)
	}
	f = tu.Must(readString(t, "a,people\n"+strings.Repeat("1,12 500\n2,3 400\n", 8)))
	if !slices.Equal(f.X[:4], []float32{1, 12500, 2, 3400}) {
		t.Errorf("got %+v", f)
	}
}
