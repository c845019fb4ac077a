package tables

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/sriw-flow/sriw/internal/formats/table"
	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
	"github.com/sriw-flow/sriw/internal/trainer"
	"github.com/sriw-flow/sriw/train/job"
)

const birds = `rownames,name,mass,sensor,species,tagged,seen,year,notes
1,Ann,3.5,1.5,Adelie,yes,2024-01-01,2024,
2,Bob,,-200,ADELIE,no,2024-01-01,2024,
3,Cy,4.5,-200,Gentoo,no,2024-01-02,2024,
4,Di,5,2,Adelie,,2024-01-02,2024,
5,Ed,,,Emperor,no,2024-01-02,2024,
6,Flo,4,3,,yes,2024-01-03,2024,
`

func TestReadingATable(t *testing.T) {
	for _, c := range []struct {
		source job.Source
		want   string
		said   []string
	}{
		{job.Source{}, "[{mass [3.5 NaN 4.5 5 4] [] false} {sensor [1.5 -200 -200 2 3] [] false}] [] [] dropped 1", []string{
			"identifiers: rownames", "free text: name", "times: seen", "empty: notes", "constant: year",
			"species, tagged (--all-columns", "Missing cells: mass 1.", "give --missing -200",
		}},
		{job.Source{Columns: "sensor", Missing: []string{"-200", "-999"}}, "[{sensor [1.5 2 3] [] false}] [] [] dropped 3",
			[]string{"--missing -999 matches no cell"}},
		{job.Source{Columns: "mass", Label: "species"}, "[{mass [3.5 4.5 5] [] false}] [] [0 1 0] dropped 3",
			[]string{"Adelie (2), Gentoo (1).", "ADELIE"}},
		{job.Source{Columns: "tagged,mass", Given: "Mass", Blanks: []string{"fill"}},
			"[{tagged [1 0 0 0 1] [no yes] true}] [{mass [3.5 NaN 4.5 NaN 4] [] false}] [] dropped 1", nil},
		{job.Source{Columns: "tagged,mass", Given: "Mass"},
			"[{tagged [1 0 0 NaN 0 1] [no yes] true}] [{mass [3.5 NaN 4.5 5 NaN 4] [] false}] [] dropped 0", nil},
		{job.Source{AllColumns: true}, "", []string{"Read 6 rows of mass, sensor, species, tagged."}},
		{job.Source{Columns: "rownames"}, "[{rownames [1 2 3 4 5 6] [] false}]", nil},
	} {
		var said strings.Builder
		c.source.Log = slog.New(slog.NewTextHandler(&said, nil))
		f, r, err := Decode(c.source, []byte(birds))
		fitted := len(f.Columns) - len(f.Given)
		got := fmt.Sprint(f.Columns[:fitted], f.Columns[fitted:], f.Label, " dropped ", r.DroppedRows)
		if err != nil || !strings.HasPrefix(got, c.want) {
			t.Errorf("got %s, %v; want %s", got, err, c.want)
		}
		for _, words := range c.said {
			if !strings.Contains(said.String(), words) {
				t.Errorf("%q is not in %s", words, &said)
			}
		}
	}
}

func TestColumnsThatCannotBeUsed(t *testing.T) {
	for want, source := range map[string]job.Source{
		"are no categories": {Columns: "name"},
		"dates or times":    {Given: "seen"},
		"constant or empty": {Given: "year"},
		"nothing to fit":    {Columns: "year,notes"},
		"twice":             {Given: "species", Label: "species"},
		"no .xlsx workbook": {Sheet: "Data"},
	} {
		source.Log = slog.New(slog.DiscardHandler)
		_, _, err := Decode(source, []byte(birds))
		tu.Refused(t, err, want)
	}
	_, _, err := Decode(job.Source{}, []byte("a,b\n1,2\n3,lost\n5,6\n"))
	tu.Refused(t, err, "line 3", "--missing lost")
}

func TestTooManyColumns(t *testing.T) {
	const width = 50_000
	_, err := TrainScaled(t.Context(), Table{Columns: table.DefaultNames(width), Data: make([]float64, width*trainer.LeastRows)}, FlowOptions{})
	tu.Refused(t, err, "choose fewer")
}

func TestReadingFlagsAndNotes(t *testing.T) {
	var said strings.Builder
	source := job.Source{AllColumns: true, Decimal: "comma", NotMissing: []string{"land=NA"}, Log: slog.New(slog.NewTextHandler(&said, nil))}
	f, _, err := Decode(source, []byte("land;people\nAsia;1.234\nNA;850\nAsia;12.500\n"))
	if err != nil || fmt.Sprint(f.Columns[0].Levels, f.Columns[1].Values) != "[Asia NA] [1234 850 12500]" || !strings.Contains(said.String(), "thousands") {
		t.Errorf("got %v, %v, and %s", f.Columns, err, &said)
	}
}
