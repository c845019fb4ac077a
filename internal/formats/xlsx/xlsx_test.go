package xlsx

import (
	"archive/zip"
	"bytes"
	"maps"
	"strings"
	"testing"

	tu "github.com/sriw-flow/sriw/internal/testing/testutil"
)

// book returns a workbook with the sheets Sheet1 and Data, and with some parts in the place of its own.
func book(t testing.TB, changed map[string]string) []byte {
	parts := map[string]string{
		"workbook.xml": `<workbook><sheets><sheet name="Sheet1" r:id="a"/><sheet name="Data" r:id="b"/></sheets></workbook>`,
		"_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Target="worksheets/1.xml"/><Relationship Id="b" Target="/xl/worksheets/2.xml"/>
			<Relationship Id="c" Type="x/sharedStrings" Target="sharedStrings.xml"/><Relationship Id="d" Type="x/styles" Target="styles.xml"/></Relationships>`,
		"sharedStrings.xml": `<sst><si><t>About these data</t></si><si><r><t>mass,</t></r><r><t>_x0020_g</t></r><rPh><t>masu</t></rPh></si></sst>`,
		"styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode='[Red]0.0" grams"'/><numFmt numFmtId="165" formatCode="d/m/yy h:mm"/></numFmts>
			<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs><xf/><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="165"/><xf numFmtId="9"/></cellXfs></styleSheet>`,
		"worksheets/1.xml": sheetOf(""),
		"worksheets/2.xml": sheetOf(""),
	}
	maps.Copy(parts, changed)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for name, content := range parts {
		tu.Must(tu.Must(w.Create("xl/" + name)).Write([]byte(content)))
	}
	tu.OK(t, w.Close())
	return out.Bytes()
}

func sheetOf(rows string) string { return "<worksheet><sheetData>" + rows + "</sheetData></worksheet>" }

func withRows(t testing.TB, rows string) []byte {
	return book(t, map[string]string{"worksheets/1.xml": sheetOf(rows)})
}

// example has a cover, and a sheet whose table begins in B3 and shows its numbers rounded.
func example(t testing.TB) []byte {
	return book(t, map[string]string{
		"worksheets/1.xml": sheetOf(`<row><c t="s"><v>0</v></c></row>`),
		"worksheets/2.xml": sheetOf(`<row><c r="B1" t="inlineStr"><is><t>Title</t></is></c></row>
			<row r="3"><c r="B3" t="s"><v>1</v></c><c t="str"><v>ok</v></c><c t="str"><v>day</v></c><c t="str"><v>share</v></c></row>
			<row><c/><c s="1"><v>0.123456789012345</v></c><c t="b"><v>1</v></c><c s="2"><v>45322</v></c><c s="4"><v>1</v></c></row>
			<row><c/><c s="1"><v>1700000113.8125</v></c><c t="b"><v>0</v></c><c s="3"><v>45323.5208333333</v></c><c t="e"><v>#DIV/0!</v></c></row>
			<row><c r="C6" t="b"><v>1</v></c></row>`),
	})
}

func TestUncalculatedZerosAreMissing(t *testing.T) {
	const rows = `<row><c><f>1-1</f><v>0</v></c><c><f>A1+1</f><v>0</v></c><c><v>0</v></c></row>
		<row><c><f>1+1</f><v>2</v></c><c><f>A2+1</f><v>0</v></c><c><v>0</v></c></row>`
	got := tu.Must(Decode(book(t, map[string]string{
		"workbook.xml":     `<workbook><sheets><sheet name="S" r:id="a"/></sheets><calcPr fullCalcOnLoad="1"/></workbook>`,
		"worksheets/1.xml": sheetOf(rows),
	}), ""))
	if got.CSV != "0,,0\n2,,0" || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "save it") {
		t.Errorf("got %+v", got)
	}
	if got := tu.Must(Decode(withRows(t, rows), "")); got.CSV != "0,0,0\n2,0,0" || got.Warnings != nil {
		t.Errorf("calculated zeros: got %+v", got)
	}
}

func TestMergedCellsFillTheirRows(t *testing.T) {
	got := tu.Must(Decode(book(t, map[string]string{"worksheets/1.xml": `<worksheet><sheetData><row><c t="str"><v>Title</v></c></row>
		<row><c t="str"><v>a, b</v></c><c><v>1</v></c></row><row><c/><c><v>2</v></c></row><row><c/><c><v>3</v></c></row>
		</sheetData><mergeCells><mergeCell ref="A2:A3"/><mergeCell ref="A1:B1"/></mergeCells></worksheet>`}), ""))
	if want := "Title,\n\"a, b\",1\n\"a, b\",2\n,3"; got.CSV != want {
		t.Errorf("got %q, want %q", got.CSV, want)
	}
}

func TestSharedTextIsCountedBeforeItIsCopied(t *testing.T) {
	for length, want := range map[int]string{1 << 20: "longer text", 30000: "above the limit"} {
		_, err := Decode(book(t, map[string]string{
			"sharedStrings.xml": "<sst><si><t>" + strings.Repeat("x", length) + "</t></si></sst>",
			"worksheets/1.xml":  sheetOf("<row>" + strings.Repeat(`<c t="s"><v>0</v></c>`, 16000) + "</row>"),
		}), "")
		tu.Refused(t, err, want)
	}
}

func TestStoredValuesAreRead(t *testing.T) {
	const want = `Title,,,

"mass, g",ok,day,share
0.123456789012345,TRUE,2024-01-31,1
1700000113.8125,FALSE,2024-02-01 12:30:00,#DIV/0!
,TRUE,,`
	sheet := tu.Must(Decode(example(t), ""))
	said := strings.Join(append(sheet.Notes, sheet.Warnings...), "\n")
	if sheet.CSV != want || !strings.Contains(said, `"Data"`) {
		t.Errorf("got %+v", sheet)
	}
	if !maps.Equal(sheet.Fractions, map[int]bool{0: true}) {
		t.Errorf("got fractions in %v", sheet.Fractions)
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
	if unsaved.CSV != "1" || len(unsaved.Warnings) != 1 {
		t.Errorf("got %+v", unsaved)
	}
}

func TestRefusals(t *testing.T) {
	archive := func(header zip.FileHeader) []byte {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		tu.Must(w.CreateRaw(&header))
		tu.OK(t, w.Close())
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
