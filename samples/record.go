package samples

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"hash"
	"math"

	"github.com/sriw-flow/sriw/internal/guard/fault"
)

const (
	formatName    = "sriw-samples"
	formatVersion = 1
)

// record is what a file says about its samples, beyond the numbers.
type record struct {
	Format      string          `json:"format"`
	Version     int             `json:"version"`
	Columns     []string        `json:"columns"` // null means x0, x1, …
	Shape       []int           `json:"shape,omitempty"`
	FirstSet    int             `json:"first_set"`
	Fingerprint string          `json:"fingerprint,omitempty"` // only beside a CSV file
	Run         json.RawMessage `json:"run,omitempty"`
}

func encodeRecord(h Header, fingerprint string) ([]byte, error) {
	return json.Marshal(record{formatName, formatVersion, h.Columns, h.Shape, h.FirstSet, fingerprint, h.Meta})
}

// decodeRecord returns nil for anything that is not a record of ours, and an
// error only for a newer version.
func decodeRecord(data []byte) (*record, error) {
	var r record
	err := json.Unmarshal(data, &r) // fills in the version even if another field has changed type
	if r.Format == formatName && r.Version > formatVersion {
		return nil, fault.Input("the samples have format version %d, but this sriw reads up to version %d; upgrade sriw", r.Version, formatVersion)
	}
	if err != nil || r.Format != formatName {
		return nil, nil //nolint:nilerr // Text that is no record of ours is no failure.
	}
	return &r, nil
}

// fingerprint is a SHA-256 of the layout and the numbers. It rounds log weights
// to float32 and drops the sign of zero, so it survives a spreadsheet that keeps
// 15 digits.
type fingerprint struct {
	hash hash.Hash
	buf  []byte
}

func newFingerprint(h Header) *fingerprint {
	f := &fingerprint{hash: sha256.New()}
	for _, n := range []int{h.Sets, h.N, h.Dim, h.FirstSet} {
		f.hash.Write(binary.LittleEndian.AppendUint64(nil, uint64(n)))
	}
	return f
}

// add takes in whole samples of dimension dim. logWeights may be empty.
func (f *fingerprint) add(x []float32, logWeights []float64, dim int) {
	put := func(v float32) {
		if v == 0 {
			v = 0
		}
		f.buf = binary.LittleEndian.AppendUint32(f.buf, math.Float32bits(v))
	}
	for i := range len(x) / dim {
		f.buf = f.buf[:0]
		for _, v := range x[i*dim:][:dim] {
			put(v)
		}
		if len(logWeights) > 0 {
			put(float32(logWeights[i]))
		}
		f.hash.Write(f.buf)
	}
}

func (f *fingerprint) sum() string { return hex.EncodeToString(f.hash.Sum(nil)) }
