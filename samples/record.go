package samples

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/sriw-flow/sriw/internal/formats/safefile"
	"github.com/sriw-flow/sriw/internal/formats/text"
	"github.com/sriw-flow/sriw/internal/guard/fault"
	"github.com/sriw-flow/sriw/internal/guard/limit"
)

const (
	formatName    = "sriw-samples"
	formatVersion = 3
)

// record is what a file says about its samples, beyond the numbers.
type record struct {
	Format      string          `json:"format"`
	Version     int             `json:"version"`
	Columns     []string        `json:"columns"` // null means x0, x1, …
	Kinds       []Kind          `json:"kinds,omitempty"`
	Shape       []int           `json:"shape,omitempty"`
	FirstSet    int             `json:"first_set"`
	Fingerprint string          `json:"fingerprint,omitempty"` // only beside a CSV file
	Run         json.RawMessage `json:"run,omitempty"`
}

// version returns the oldest whose readers understand the file. One that does not know of paired sets takes them as independent.
func (h Header) version() int {
	var run struct{ Paired bool }
	_ = json.Unmarshal(h.Meta, &run) // The record of the run may be absent, or anyone's.
	switch {
	case run.Paired || slices.ContainsFunc(h.Kinds, Kind.blanks):
		return 3
	case h.Kinds != nil:
		return 2
	}
	return 1
}

func encodeRecord(h Header, fingerprint string) ([]byte, error) {
	return json.Marshal(record{formatName, h.version(), h.Columns, h.Kinds, h.Shape, h.FirstSet, fingerprint, h.Meta})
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

// recordBeside returns the record of a CSV file, or nil with a note if what is there is none.
func recordBeside(path string) (r *record, note string, err error) {
	name := path + recordSuffix
	data, err := safefile.ReadFixed(name, limit.HeaderBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", nil
	}
	content, _ := text.Decode(data) // what cannot be read is noted below
	if r, err = decodeRecord([]byte(content)); err != nil {
		return nil, "", fmt.Errorf("%s: %w", name, err)
	}
	if r == nil {
		note = name + " is not a readable record of samples and was ignored"
	}
	return r, note, nil
}

func mismatch(path string) string {
	return fmt.Sprintf("%s does not match the numbers in %s and was ignored", path+recordSuffix, path)
}

// attach takes the shape and the run from a record, and reports true, if that describes the numbers in sum.
func (f *File) attach(r *record, sum *fingerprint) bool {
	if !sum.matches(r.Fingerprint) || r.Shape != nil && !hasSize(r.Shape, f.Dim) || f.validateKinds() != nil {
		return false
	}
	if f.Meta = r.Run; len(r.Shape) > 1 {
		f.Shape = r.Shape
	}
	return true
}
