package answer

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"io"
	"math"
	"os"
	"slices"

	"github.com/sriw-flow/sriw/joint"
	"github.com/sriw-flow/sriw/samples"
)

// kept holds the finished samples for Out until their number is known. A row of its
// file has a log weight, and then the sample of each condition in float32. With no Out it does nothing.
type kept struct {
	path string
	file *os.File
	size int64 // of a row
	// saved says that a saved state counts on the file, which must then outlast the job.
	saved bool
}

func newKept(j *job) (*kept, error) {
	k := &kept{size: int64(8 + 4*j.copies*j.model.Dim())}
	if j.Out == "" {
		return k, nil
	}
	w, err := samples.Create(j.Out, k.header(j, 1))
	if err != nil {
		return nil, err
	}
	w.Abort()
	k.path = j.Out + ".resume.samples"
	k.file, err = os.OpenFile(k.path, os.O_RDWR|os.O_CREATE, 0o666)
	return k, err
}

func (k *kept) header(j *job, rows int) samples.Header {
	m := j.model
	return samples.Header{Sets: rows * j.copies, N: 1, Dim: m.Dim(), Columns: m.Columns, Kinds: m.Kinds(), Shape: m.Shape}
}

// holds reports whether the file has some rows.
func (k *kept) holds(j *job, rows int) bool {
	if j.Out == "" {
		return true
	}
	info, err := k.file.Stat()
	return err == nil && info.Size() >= int64(rows)*k.size
}

// restart drops all but the first rows.
func (k *kept) restart(rows int) error {
	if k.file == nil {
		return nil
	}
	return k.file.Truncate(int64(rows) * k.size)
}

func (k *kept) add(j *job, d drawn) error {
	if k.file == nil {
		return nil
	}
	var data []byte
	for i, row := range slices.Collect(slices.Chunk(d.finished, j.copies*j.model.Dim())) {
		logWeight := 0.0
		if d.logWeights != nil {
			logWeight = d.logWeights[i]
		} else if d.rowWeights != nil {
			logWeight = math.Log(d.rowWeights[i])
		}
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(logWeight))
		data, _ = binary.Append(data, binary.LittleEndian, row) // It takes any slice of numbers.
	}
	if _, err := k.file.WriteAt(data, int64(j.Kept)*k.size); err != nil {
		return err
	}
	j.Kept += len(data) / int(k.size)
	return nil
}

// commit writes Out, condition by condition.
func (k *kept) commit(j *job) (err error) {
	if k.file == nil {
		return nil
	}
	h, record := k.header(j, j.Kept), j.describe()
	record.Paired = j.Paired
	if h.Meta, err = json.Marshal(record); err != nil {
		return err
	}
	h.Weighted = record.Weights == joint.Exact
	w, err := samples.Create(j.Out, h)
	if err != nil {
		return err
	}
	defer w.Abort()
	x, logWeights := make([]float32, h.Dim), make([]float64, 1)
	read := func(at int64, into any) error {
		return binary.Read(io.NewSectionReader(k.file, at, k.size), binary.LittleEndian, into)
	}
	if !h.Weighted {
		logWeights = []float64{}
	}
	for set := range h.Sets {
		condition, row := set/j.Kept, int64(set%j.Kept)*k.size
		if err := cmp.Or(read(row, logWeights), read(row+int64(8+4*condition*h.Dim), x)); err != nil {
			return err
		}
		if err := w.WriteValues(j.model.Under(condition).Values(x), logWeights); err != nil {
			return err
		}
	}
	return w.Commit()
}

func (k *kept) close() {
	if k.file == nil {
		return
	}
	if _ = k.file.Close(); !k.saved { // Only scratch was written.
		_ = os.Remove(k.path)
	}
}
