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

	record      io.Writer // nil if no record is written
	fingerprint *fingerprint
}

func startCSV(w *Writer) (_ encoder, err error) {
	e := newCSVEncoder(w.file, w.header)
	if len(w.header.Meta) > 0 {
		w.record, err = safefile.Create(w.path + recordSuffix)
		e.record, e.fingerprint = w.record, newFingerprint(w.header)
	}
	return e, err
}

func newCSVEncoder(out io.Writer, h Header) *csvEncoder {
	columns := h.Columns
	if columns == nil {
		columns = table.DefaultNames(h.Dim)
	}
	cells := []string{setName, sampleName}
	for _, name := range columns {
		// Quoting every likely separator keeps a name whole in any locale.
		if name = table.Escape(name); strings.ContainsAny(name, "\",;|\t\r\n") || name != strings.TrimSpace(name) {
			name = `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
		}
		cells = append(cells, name)
	}
	if h.Weighted {
		cells = append(cells, weightName)
	}
	e := &csvEncoder{header: h, out: bufio.NewWriterSize(out, 1<<16)}
	_, _ = e.out.Write([]byte(strings.Join(cells, ",") + "\n"))
	return e
}

func (e *csvEncoder) write(x []float32, logWeights []float64) error {
	h := e.header
	for i := range len(x) / h.Dim {
		b := strconv.AppendInt(e.line[:0], int64(h.FirstSet+e.rows/h.N), 10)
		b = strconv.AppendInt(append(b, ','), int64(e.rows%h.N), 10)
		for _, v := range x[i*h.Dim:][:h.Dim] {
			b = appendFloat32(append(b, ','), v)
		}
		if h.Weighted {
			b = strconv.AppendFloat(append(b, ','), logWeights[i], 'g', -1, 64)
		}
		e.line = append(b, '\n')
		e.rows++
		_, _ = e.out.Write(e.line)
	}
	if e.record != nil {
		e.fingerprint.add(x, logWeights, h.Dim)
	}
	return e.out.Flush()
}

func (e *csvEncoder) finish() error {
	if e.record == nil {
		return nil
	}
	data, err := encodeRecord(e.header, e.fingerprint.sum())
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
