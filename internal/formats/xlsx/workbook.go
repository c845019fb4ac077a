package xlsx

import (
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// The most bytes of the parts that are kept in memory.
const mostText, mostOther = 64 << 20, 16 << 20

// workbook is what the sheets of a file share. Its parts are those of ECMA-376, part 1, chapter 18.
type workbook struct {
	parts
	sheets       []tab
	texts        []string // cells refer to these by index
	isDate       []bool   // for each style
	from1904     bool
	recalculates bool // its writer asks that all formulas be calculated when it is opened
	// What may still be read, over all sheets.
	cellsLeft, bytesLeft int
}

type tab struct {
	name, part string
	hidden     bool
}

func open(data []byte) (*workbook, error) {
	p, main, err := unpack(data)
	if err != nil {
		return nil, err
	}
	w := &workbook{parts: p, cellsLeft: limit.FileNumbers, bytesLeft: limit.FileBytes}
	folder, targets := path.Dir(main), map[string]string{}
	err = p.walk(path.Join(folder, "_rels/workbook.xml.rels"), mostOther, func(e element) error {
		if target := e.get("Target"); e.opens && e.name == "Relationship" {
			if !strings.HasPrefix(target, "/") {
				target = folder + "/" + target
			}
			targets[e.get("Id")], targets["type "+path.Base(e.get("Type"))] = partName(target), partName(target)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := w.readTexts(targets["type sharedStrings"]); err != nil {
		return nil, err
	}
	if err := w.readStyles(targets["type styles"]); err != nil {
		return nil, err
	}
	return w, p.walk(main, mostOther, func(e element) error {
		switch {
		case e.opens:
		case e.name == "sheet":
			w.sheets = append(w.sheets, tab{e.get("name"), targets[e.get("id")], strings.HasSuffix(e.get("state"), "idden")})
		case e.name == "workbookPr" && e.parent == "workbook":
			w.from1904 = e.isSet("date1904")
		case e.name == "calcPr":
			w.recalculates = e.isSet("fullCalcOnLoad")
		}
		return nil
	})
}

func (w *workbook) names() (names []string) {
	for _, sheet := range w.sheets {
		names = append(names, sheet.name)
	}
	return names
}

// isText reports whether an element ends a run of a cell's text, and not of its pronunciation.
func (e element) isText() bool { return !e.opens && e.name == "t" && e.parent != "rPh" }

func (w *workbook) readTexts(part string) error {
	if w.parts[part] == nil {
		return nil
	}
	var runs []byte
	return w.walk(part, mostText, func(e element) error {
		if e.isText() {
			runs = append(runs, e.text...)
		} else if !e.opens && e.name == "si" {
			w.texts, runs = append(w.texts, unescape(string(runs))), runs[:0]
		}
		return nil
	})
}

// readStyles notes which styles show a number as a date or a time.
func (w *workbook) readStyles(part string) error {
	if w.parts[part] == nil {
		return nil
	}
	// The built-in formats are those of 18.8.30.
	isDate := map[string]bool{}
	for _, span := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}, {71, 81}} {
		for id := span[0]; id <= span[1]; id++ {
			isDate[strconv.Itoa(id)] = true
		}
	}
	literal := regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]`)
	return w.walk(part, mostOther, func(e element) error {
		switch {
		case e.opens:
		case e.name == "numFmt" && e.parent == "numFmts":
			isDate[e.get("numFmtId")] = strings.ContainsAny(literal.ReplaceAllString(strings.ToLower(e.get("formatCode")), ""), "ymdhs")
		case e.name == "xf" && e.parent == "cellXfs":
			w.isDate = append(w.isDate, isDate[e.get("numFmtId")])
		}
		return nil
	})
}
