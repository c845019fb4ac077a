package safefile

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"

	"github.com/sriw-flow/sriw/internal/guard/limit"
)

// WriteScratch saves a value for ReadScratch, as its gob and that gob's hash. It is no format that releases keep.
func WriteScratch(path string, value any) error {
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(value); err != nil {
		return err
	}
	sum := sha256.Sum256(data.Bytes())
	return WriteBytes(path, append(data.Bytes(), sum[:]...))
}

// ReadScratch fills in a value from a file, and reports whether that was there and whole.
func ReadScratch(path string, value any) bool {
	data, err := Read(path, limit.FileBytes)
	size := len(data) - sha256.Size
	whole := err == nil && size > 0 && sha256.Sum256(data[:size]) == [sha256.Size]byte(data[size:])
	return whole && gob.NewDecoder(bytes.NewReader(data[:size])).Decode(value) == nil
}
