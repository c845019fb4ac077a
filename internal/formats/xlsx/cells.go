package xlsx

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// workbook is an open file. A raw value does not tell a date or a truth value from a number, so where the file has
// those, each row is also read as it is shown.
type workbook struct {
	file         *excelize.File
	readTwice    bool
	from1904     bool
	uncalculated bool // some formula has no saved result
	// What may still be read, over all sheets.
	cellsLeft, bytesLeft int
}

func newWorkbook(file *excelize.File) *workbook {
	w := &workbook{file: file, cellsLeft: limit.FileNumbers, bytesLeft: limit.FileBytes}
	if props, err := file.GetWorkbookProps(); err == nil && props.Date1904 != nil {
		w.from1904 = *props.Date1904
	}
	w.simplifyFormats()
	noResult := regexp.MustCompile(`^</f>(<v ?/>|<v></v>)?</c>`)
	file.Pkg.Range(func(_, content any) bool {
		part, _ := content.([]byte)
		w.readTwice = w.readTwice || bytes.Contains(part, []byte(` t="b"`)) || bytes.Contains(part, []byte(` t='b'`))
		// A writer that calculates nothing leaves every formula without a result, so the first one tells.
		if end := bytes.Index(part, []byte("</f>")); end >= 0 && noResult.Match(part[end:]) {
			cell := part[max(0, bytes.LastIndex(part[:end], []byte("<c "))):end]
			w.uncalculated = w.uncalculated || !bytes.Contains(cell, []byte(`t="str"`)) // its result may be empty text
		}
		return true
	})
	return w
}

// simplifyFormats leaves two number formats: one with a colon for all dates and times, and General.
func (w *workbook) simplifyFormats() {
	styles := w.file.Styles
	if styles == nil || styles.CellXfs == nil {
		return
	}
	// The built-in formats are those of ECMA-376, part 1, 18.8.30.
	isDate := map[int]bool{}
	for _, span := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}, {71, 81}} {
		for id := span[0]; id <= span[1]; id++ {
			isDate[id] = true
		}
	}
	if styles.NumFmts != nil {
		literal := regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]`)
		for _, format := range styles.NumFmts.NumFmt {
			isDate[format.NumFmtID] = strings.ContainsAny(literal.ReplaceAllString(strings.ToLower(format.FormatCode), ""), "ymdhs")
		}
		styles.NumFmts.NumFmt = nil
	}
	general, hoursAndMinutes := 0, 20
	for i := range styles.CellXfs.Xf {
		style := &styles.CellXfs.Xf[i]
		if style.NumFmtID != nil && isDate[*style.NumFmtID] {
			style.NumFmtID, w.readTwice = &hoursAndMinutes, true
		} else {
			style.NumFmtID = &general
		}
	}
}

// typed returns a cell's raw value, unless the way it is shown reveals a truth value or a date.
func (w *workbook) typed(raw, shown string) string {
	if shown == "TRUE" || shown == "FALSE" {
		return shown
	}
	if !strings.Contains(shown, ":") {
		return raw
	}
	serial, err := strconv.ParseFloat(raw, 64)
	if err != nil {
		return raw
	}
	date, err := excelize.ExcelDateToTime(serial, w.from1904)
	switch {
	case err != nil:
		return shown
	case serial < 1:
		return date.Format(time.TimeOnly)
	}
	return strings.TrimSuffix(date.Format(time.DateTime), " 00:00:00")
}

func isError(cell string) bool {
	return strings.HasPrefix(cell, "#") && slices.Contains([]string{
		"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!",
	}, cell)
}
