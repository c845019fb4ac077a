package samples

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/npy"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

var rewrite = flag.Bool("rewrite", false, "write the fixtures of versions 2 and 3 again")

func tableFile() File {
	f := File{
		Header: Header{
			Sets: 2, N: 2, Dim: 5, Weighted: true, Meta: []byte(`{"seed":1}`),
			Columns: []string{"start", "kids", "name", "smoker", "code"},
			Kinds: []Kind{
				{}, {}, {Levels: []string{"=SUM(A1)", "Gentoo", "a, \"b\"\r\nc"}},
				{Levels: []string{"False", "True"}, Truth: true}, {Levels: []string{"01", "02", "3+"}},
			},
		},
		Values:     []float64{1700000113.8123457, 0, 1, 1, 0, 1699999998.82, 3, 0, 0, 1, 1e-7, 1000000, 2, 0, 2, -0.1, 2, 1, 1, 0},
		LogWeights: []float64{0, -0.5, 0.25, 1},
	}
	f.X = convert(f.X, f.Values)
	return f
}

func saveValues(t *testing.T, path string, f File) []byte {
	t.Helper()
	w := tu.Must(Create(path, f.Header))
	tu.OK(t, w.WriteValues(f.Values, f.LogWeights))
	tu.OK(t, w.Commit())
	return tu.Must(os.ReadFile(path))
}

func TestVersion2(t *testing.T) { checkFixture(t, "v2", tableFile()) }

func checkFixture(t *testing.T, version string, want File) {
	for _, extension := range extensions {
		fixture := filepath.Join("testdata", version, "table"+extension)
		if *rewrite {
			saveValues(t, fixture, want)
		}
		if !bytes.Equal(saveValues(t, filepath.Join(t.TempDir(), "s"+extension), want), tu.Must(os.ReadFile(fixture))) {
			t.Errorf("%s is no longer what is written", fixture)
		}
		for _, got := range []*File{tu.Must(Read(fixture)), tu.Must(inParts(fixture, 1))} {
			if !same(*got, want) {
				t.Errorf("%s: got %+v", fixture, got)
			}
		}
	}
}

func TestVersion2InASpreadsheet(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.csv")
	text := strings.NewReplacer("True", "TRUE", ",01,", ",1,").Replace(string(saveValues(t, path, tableFile())))
	for start, matches := range map[string]bool{"1700000113.81235": true, "1700000113.81234": true, "1700000114.81235": false} {
		edited := strings.Replace(text, "1700000113.8123457", start, 1)
		if !matches {
			edited = strings.Replace(edited, "3+", "3", 1)
		}
		tu.OK(t, os.WriteFile(path, []byte(edited), 0o600))
		if f := tu.Must(Read(path)); (f.Meta != nil) != matches || (f.Notes == nil) != matches {
			t.Errorf("%s: got %+v; want a match: %t", start, f, matches)
		}
	}
	f, edited := tableFile(), tableFile()
	edited.Values[0]++
	if f.fingerprint().matches(edited.fingerprint().String()) {
		t.Error("the fingerprint misses a second added to a time")
	}
}

func TestCSVWithoutItsRecord(t *testing.T) {
	want := tableFile()
	want.Sets, want.Meta = 8, nil
	want.X, want.Values = slices.Repeat(want.X, 4), slices.Repeat(want.Values, 4)
	want.LogWeights = slices.Repeat(want.LogWeights, 4)
	path := filepath.Join(t.TempDir(), "s.csv")
	saveValues(t, path, want)
	tu.OK(t, os.Remove(path+recordSuffix))
	for _, got := range []*File{tu.Must(Read(path)), tu.Must(inParts(path, 500))} {
		if !reflect.DeepEqual(*got, want) {
			t.Errorf("got %+v", got)
		}
	}
	for text, values := range map[string][]float64{
		"a\n41.2\n3\n": {41.2, 3}, "a\n1700000113\n3\n": {1700000113, 3}, "a\n0.12345679\n41.2\n": nil,
		string(npy.Header("<f8", []int{1})) + "\x9a\x99\x99\x99\x99\x99\xb9\x3f": {0.1},
	} {
		if f := tu.Must(readString(t, text)); !slices.Equal(f.Values, values) {
			t.Errorf("%q: got %v, want %v", text, f.Values, values)
		}
	}
}

func TestAnIndexMustNameALevel(t *testing.T) {
	f := tableFile()
	f.Values[2] = 3
	err := NewCSV(new(bytes.Buffer), f.Header).WriteValues(f.Values, f.LogWeights)
	if err == nil || !strings.Contains(err.Error(), "no level") {
		t.Errorf("got %v", err)
	}
	data := tu.Must(os.ReadFile("testdata/v2/table.safetensors"))
	_, err = readString(t, string(bytes.Replace(data, []byte(`,\"3+\"`), []byte("       "), 1)))
	tu.Refused(t, err, "no level")
}
