package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
	"github.com/sriw-flow/sriw/internal/guard/memory"
)

// parts are the files of an archive, by their names in lower case.
type parts map[string]*zip.File

func partName(name string) string {
	return strings.ToLower(path.Clean("/" + strings.ReplaceAll(name, `\`, "/")))
}

func damaged(cause any) error {
	return fault.Input("the workbook is damaged (%.100s); save it again, or as CSV", fmt.Sprint(cause))
}

func tooLargeUnpacked() error {
	return memory.Exceeded("unpacked, the workbook is above the limit of %d MB (64 of text, 16 of styles); save the sheet as CSV",
		limit.FileBytes>>20)
}

// unpack lists the parts, and finds the main one. Package zip holds each part to its declared size.
func unpack(data []byte) (p parts, main string, err error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, "", fault.Input("the file is a damaged zip archive or workbook; save it again, as .xlsx or CSV")
	}
	p, room := parts{}, uint64(limit.FileBytes)
	for _, part := range archive.File {
		if part.UncompressedSize64 > room {
			return nil, "", tooLargeUnpacked()
		}
		room -= part.UncompressedSize64
		name := partName(part.Name)
		if p[name] = part; main == "" && path.Base(name) == "workbook.xml" {
			main = name
		}
	}
	if main == "" {
		return nil, "", fault.Input("the file is a zip archive, such as .npz, .ods or .xlsb, but no .xlsx workbook; save the table as .xlsx or CSV")
	}
	return p, main, nil
}

// read returns the text of a part, which may have at most so many bytes.
func (p parts) read(name string, most int) (string, error) {
	part := p[name]
	if part == nil {
		return "", damaged("it lacks the part " + text.Printable(name))
	}
	if part.UncompressedSize64 > uint64(most) {
		return "", tooLargeUnpacked()
	}
	r, err := part.Open()
	if err != nil {
		return "", damaged(err)
	}
	var content strings.Builder
	content.Grow(int(part.UncompressedSize64))
	if _, err := io.Copy(&content, r); err != nil {
		return "", damaged(err)
	}
	if s := content.String(); strings.HasPrefix(s, "<?") {
		return s, nil
	}
	return text.Decode([]byte(content.String()))
}

// walk reads a part and visits its elements.
func (p parts) walk(name string, most int, visit func(element) error) error {
	content, err := p.read(name, most)
	if err != nil {
		return err
	}
	return walk(content, visit)
}

// element is an element of XML, with the text that follows its last child.
type element struct {
	name, parent, text string
	attributes         []xml.Attr
	opens              bool // only the start has been read
}

func (e element) get(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (e element) isSet(name string) bool { return e.get(name) == "1" || e.get(name) == "true" }

// walk visits each element twice: as it opens, and as it closes.
func walk(content string, visit func(element) error) error {
	const deepest = 100
	decoder := xml.NewDecoder(strings.NewReader(content))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // read has decoded it.
	open, chars := []element{{}}, []byte(nil)
	for len(open) < deepest {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return damaged(err)
		}
		switch last := len(open) - 1; token := token.(type) {
		case xml.StartElement:
			e := element{name: token.Name.Local, parent: open[last].name, attributes: token.Attr, opens: true}
			open, chars, err = append(open, e), chars[:0], visit(e)
		case xml.CharData:
			chars = append(chars, token...)
		case xml.EndElement:
			e := open[last]
			e.opens, e.text = false, string(chars)
			open, chars, err = open[:last], chars[:0], visit(e)
		}
		if err != nil {
			return err
		}
	}
	return damaged("its XML is nested too deeply")
}
