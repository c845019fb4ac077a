package xlsx

import (
	"archive/zip"
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// example has a cover, and a sheet whose table begins in B3 and shows its numbers rounded.
func example(t testing.TB) []byte {
	f := excelize.NewFile()
	check(t, f.SetCellValue("Sheet1", "A1", "About these data"))
	tu.Must(f.NewSheet("Data"))
	for cell, row := range map[string][]any{
		"B1": {"Title"},
		"B3": {"mass, g", "ok", "day", "share"},
		"B4": {0.123456789012345, true, time.Date(2024, 1, 31, 0, 0, 0, 0, time.UTC), 1},
		"B5": {1700000113.8125, false, time.Date(2024, 2, 1, 12, 30, 0, 0, time.UTC), "#DIV/0!"},
		"B6": {nil, true},
	} {
		check(t, f.SetSheetRow("Data", cell, &row))
	}
	grams := `[Red]0.0" grams"`
	check(t, f.SetCellStyle("Data", "B4", "B5", tu.Must(f.NewStyle(&excelize.Style{CustomNumFmt: &grams}))))
	check(t, f.SetCellStyle("Data", "E4", "E4", tu.Must(f.NewStyle(&excelize.Style{NumFmt: 9}))))
	return tu.Must(f.WriteToBuffer()).Bytes()
}

// withRows returns a workbook whose sheet has these rows, in XML.
func withRows(t testing.TB, rows string) []byte {
	empty := tu.Must(excelize.NewFile().WriteToBuffer()).Bytes()
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, part := range tu.Must(zip.NewReader(bytes.NewReader(empty), int64(len(empty)))).File {
		if strings.HasSuffix(part.Name, "sheet1.xml") {
			tu.Must(tu.Must(w.Create(part.Name)).Write([]byte("<worksheet><sheetData>" + rows + "</sheetData></worksheet>")))
		} else {
			check(t, w.Copy(part))
		}
	}
	check(t, w.Close())
	return out.Bytes()
}

func TestStoredValuesAreRead(t *testing.T) {
	const want = `Title,,,

"mass, g",ok,day,share
0.123456789012345,TRUE,2024-01-31,1
1700000113.8125,FALSE,2024-02-01 12:30:00,NA
,TRUE,,`
	sheet := tu.Must(Decode(example(t), ""))
	said := strings.Join(append(sheet.Notes, sheet.Warnings...), "\n")
	if sheet.CSV != want || !strings.Contains(said, `"Data"`) || !strings.Contains(said, "#DIV/0! in E5") {
		t.Errorf("got %+v", sheet)
	}
	if cover := tu.Must(Decode(example(t), "sheet1")); cover.CSV != "About these data" {
		t.Errorf("got %+v", cover)
	}
}

func TestFormulas(t *testing.T) {
	saved := tu.Must(Decode(withRows(t, `<row r="1"><c r="A1"><f>0.1+0.2</f><v>0.30000000000000004</v></c></row>`), ""))
	if saved.CSV != "0.30000000000000004" || saved.Warnings != nil {
		t.Errorf("got %+v", saved)
	}
	unsaved := tu.Must(Decode(withRows(t, `<row r="1"><c r="A1"><v>1</v></c><c r="B1"><f>1/4</f><v/></c></row>`), ""))
	if unsaved.CSV != "1," || len(unsaved.Warnings) != 1 {
		t.Errorf("got %+v", unsaved)
	}
}

func TestRefusals(t *testing.T) {
	archive := func(header zip.FileHeader) []byte {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		tu.Must(w.CreateRaw(&header))
		check(t, w.Close())
		return out.Bytes()
	}
	sparse := `<row><c r="XFD1"><v>1</v></c></row>` + strings.Repeat(`<row><c><v>1</v></c></row>`, 5000)
	for want, data := range map[string][]byte{
		"no .xlsx workbook": archive(zip.FileHeader{Name: "x.npy"}),
		"unpacked":          archive(zip.FileHeader{Name: "xl/worksheets/sheet1.xml", UncompressedSize64: 1 << 30}),
		"damaged":           example(t)[:500],
		"syntax error":      withRows(t, `<row><c><v>1</v></c></row> & <row><c><v>2</v></c></row>`),
		"stray cells":       withRows(t, sparse),
		"no visible sheet":  withRows(t, ""),
	} {
		_, err := Decode(data, "")
		tu.Refused(t, err, want)
	}
	_, err := Decode(example(t), "Date")
	tu.Refused(t, err, "Sheet1, Data")
}

// A changed byte fails the archive's checksum, so the sheet's XML is fuzzed as well as the file.
func FuzzWorkbook(f *testing.F) {
	f.Add(example(f))
	f.Add([]byte(`<row r="2"><c r="B2" t="b"><v>1</v></c><c s="1" t="s"><v>3</v></c><c t="inlineStr"><is><t>a</t></is></c></row>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if !bytes.HasPrefix(data, []byte(Magic)) {
			data = withRows(t, string(data))
		}
		if sheet, err := Decode(data, ""); !tu.BadInput(t, err) && sheet.CSV == "" {
			t.Error("an empty sheet was chosen")
		}
	})
}
