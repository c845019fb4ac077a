package samples

import (
	"bufio"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/table"
)

// recordSuffix turns the name of a CSV file into that of its record.
const recordSuffix = ".json"

type csvEncoder struct {
	header Header
	out    *bufio.Writer // keeps its first error for Flush
	line   []byte
	rows   int
	levels [][]string // as cells, for each column

	record      io.Writer // nil if no record is written
	fingerprint *fingerprint
}

func startCSV(w *Writer) (_ encoder, err error) {
	e := newCSVEncoder(w.file, w.header)
	if len(w.header.Meta) > 0 || w.header.Kinds != nil {
		w.record, err = safefile.Create(w.path + recordSuffix)
		e.record, e.fingerprint = w.record, newFingerprint(w.header)
	}
	return e, err
}

func newCSVEncoder(out io.Writer, h Header) *csvEncoder {
	cells := []string{setName, sampleName}
	for _, name := range h.Names() {
		cells = append(cells, textCell(name))
	}
	if h.Weighted {
		cells = append(cells, weightName)
	}
	e := &csvEncoder{header: h, out: bufio.NewWriterSize(out, 1<<16)}
	for _, k := range h.Kinds {
		var levels []string
		for _, level := range k.Levels {
			levels = append(levels, textCell(level))
		}
		e.levels = append(e.levels, levels)
	}
	_, _ = e.out.Write([]byte(strings.Join(cells, ",") + "\n"))
	return e
}

// textCell keeps text from running as a formula. Quoting every likely separator keeps it whole in any locale.
func textCell(s string) string {
	s = table.Escape(s)
	if strings.ContainsAny(s, "\",;|\t\r\n") || s != strings.TrimSpace(s) {
		return `"` + strings.ReplaceAll(s, `"`, `""`) + `"`
	}
	return s
}

// appendCell appends the value of column j.
func (e *csvEncoder) appendCell(b []byte, j int, v float64) []byte {
	switch {
	case e.levels == nil:
		return appendFloat32(b, float32(v))
	case e.levels[j] == nil:
		return appendFloat64(b, v)
	}
	return append(b, e.levels[j][int(v)]...)
}

func (e *csvEncoder) write(x, logWeights []float64) error {
	h := e.header
	for i := range len(x) / h.Dim {
		b := strconv.AppendInt(e.line[:0], int64(h.FirstSet+e.rows/h.N), 10)
		b = strconv.AppendInt(append(b, ','), int64(e.rows%h.N), 10)
		for j, v := range x[i*h.Dim:][:h.Dim] {
			b = e.appendCell(append(b, ','), j, v)
		}
		if h.Weighted {
			b = strconv.AppendFloat(append(b, ','), logWeights[i], 'g', -1, 64)
		}
		e.line = append(b, '\n')
		e.rows++
		_, _ = e.out.Write(e.line)
	}
	if e.record != nil {
		e.fingerprint.add(x, logWeights)
	}
	return e.out.Flush()
}

func (e *csvEncoder) finish() error {
	if e.record == nil {
		return nil
	}
	data, err := encodeRecord(e.header, e.fingerprint.String())
	if err == nil {
		_, err = e.record.Write(append(data, '\n'))
	}
	return err
}

// appendFloat32 appends the shortest decimal that gives v back, even when it is
// parsed as float64 and then rounded.
func appendFloat32(b []byte, v float32) []byte {
	const roundsTwice = 0x15ae43fd // 7.038531e-26, which float64 turns into its neighbour
	if math.Float32bits(v)&^(1<<31) == roundsTwice {
		return strconv.AppendFloat(b, float64(v), 'g', 9, 32)
	}
	return strconv.AppendFloat(b, float64(v), 'g', -1, 32)
}
